"""Scene files, and how those of earlier releases keep their pixels.

- format.py reads and writes today's format.
- upgrades.py turns older formats into today's as they load.
- layouts.py picks the code for the layout that a scene names.
- frozen/ holds the code that only old scenes reach.
"""

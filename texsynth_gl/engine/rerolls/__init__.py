"""Rerolls: giving a spot of the output other content, while nothing around it changes.

A reroll is made of round patches, called dabs (dabs.py). Each dab gets a patch of the atlas and a
cut (fitting.py), and is laid over the finished coordinates, after correction (laying.py).
"""

"""What only scenes of earlier releases need. All of it is frozen by the pixels that users saved.

`scene/format.py` upgrades a scene as it loads, and `sources/strategies.py` finds the code that its
rules name. Nothing else may import from here.
"""

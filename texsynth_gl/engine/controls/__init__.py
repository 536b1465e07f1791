"""The user's controls over the output, in the form that the layout and the levels take.

steering.py gathers them: images over the output (fields.py), samples that are fixed in place
(pins.py) and the tile (tiling.py). shuffling.py applies randomness to the layout, between
plain_tiling.py and freely placed patches.
"""

"""Laying overlays and decals over a base. maps.py builds the stages of each map.

An overlay rises through the base like water. Its mask (masks.py) and some noise (noise.py) give the
water level at each pixel, by a table (covering.py). Decals (decals.py) are then laid on top.
"""

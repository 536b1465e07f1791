"""The stages that lead from a sheet of coordinates to the pixels of a map.

lookup.py evens the sheet and looks the map up through it, by the taps of taps.py and the blend
that blends.py chooses. inpaint.py joins the result on to a photo, and finishing.py scales it.
"""

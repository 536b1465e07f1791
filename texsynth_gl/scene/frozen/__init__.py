"""Code that only scenes of earlier releases reach.

It runs on NumPy alone, and is imported only when such a scene is opened. Users saved the pixels
that it makes, so no result here may change, down to the order in which floats are added.
pyproject.toml lists the few modules that may import from here.
"""

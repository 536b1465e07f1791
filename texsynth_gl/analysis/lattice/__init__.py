"""What repeats in a picture: whether it tiles, and the grid that its bricks or planks keep to.

`regularity` runs the search. It finds the `peaks` of the spectrum, fits a `basis` to them, looks
for `bands`, and measures how far each place `drift`s from the resulting `Lattice`. `wrapping`
judges the borders.
"""

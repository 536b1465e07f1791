"""What stands behind a `Texture`.

Options become a `Definition` (definition.py), which gives a `Material` (materials.py). From those,
making.py builds a `Source` (source.py): the default `Pipeline`, or another paper's method.
"""

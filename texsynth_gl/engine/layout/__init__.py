"""The layout: which patch of the atlas each sample of the coarsest level shows.

The output is divided into long ribbons, and each ribbon into patch-sized cells. The cells at the
same distance along the ribbons make a course. ribbons.py puts these steps together:

- grid.py and cells.py say where the ribbons and cells lie.
- placing.py chooses a patch for each cell, within any constraints.py; flooring.py does so for whole
  planks.
- cutting.py moves the borders between cells to where they show least.

interface.py is what the chain knows of a layout. distance.py takes the layout's place in far
mipmaps.
"""

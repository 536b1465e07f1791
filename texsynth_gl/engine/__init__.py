"""The engine, which turns an analysis and settings into coordinates, and coordinates into pixels.

- stages.py defines a `Stage`, one step of the synthesis; stores.py computes and caches stages.
- chain.py links the stages that make coordinates: the layout/, the corrected levels and the
  rerolls/, as steered by controls/ and tuning.py. rim.py makes the variants of a tile join.
- maps.py adds the stages that look pixels up (pixels/), and composite/ lays materials over each
  other.
- renderer.py reads windows and points out of the last stage.
- Stages do their heavy work in passes/, on the back end: OpenGL (gl/) or NumPy.
"""

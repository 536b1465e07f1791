"""Writes a texture to files, in memory that doesn't grow with the size of the output.

- run.py is the entry point. It computes a window in pieces, here or on a Dask cluster (cluster.py).
- outputs.py decides which pictures there are and what their channels hold, by the tables of
  presets.py and the user's packs. recipes.py reads both.
- plan.py names the files and checks that they can be written.
- sinks.py takes the pixels on to mipmaps and coordinate files; documents.py writes glTF and the
  like.
- shader/ is a second kind of export: a shader that draws the texture inside an engine.
"""

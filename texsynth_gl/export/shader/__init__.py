"""Exports a texture as a shader that draws it inside an engine (docs/engines.md).

The engine gets the exemplar's maps and a small index that says which part of the exemplar lies
where, over one period of the texture. Its shader then does the last step of synthesis, the look-up
of pixels, for itself.

- run.py is the entry point, and writes the folder.
- layer.py bakes one material: maps.py converts its maps, index.py makes index.png, and pages.py
  packs the maps into pictures. covers.py bakes where each overlay lies.
- repeating.py gives the layers of a vast surface short periods, and drift.py hides their repeats.
- description.py holds the numbers of all that, from which engines.py fills in templates/.
"""

from typing import Literal

EngineName = Literal["glsl", "threejs", "blender", "godot", "godot4", "hlsl"]
MappingName = Literal["uv", "planar", "triplanar", "object"]

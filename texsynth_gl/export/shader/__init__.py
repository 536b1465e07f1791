"""The texture as a material that an engine magnifies in its own shader (docs/engines.md)."""

from typing import Literal

EngineName = Literal["glsl", "threejs", "blender", "godot", "godot4", "hlsl"]
MappingName = Literal["uv", "planar", "triplanar"]

"""Drawing the texture, flat, lit or as terrain, with OpenGL. No Dear ImGui."""

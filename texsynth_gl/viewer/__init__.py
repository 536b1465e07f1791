"""The desktop viewer, on Dear ImGui and GLFW. docs/viewer.md describes it for users.

`app` runs the loop. In each frame the `panels` draw themselves from one shared `State`, and pass
the pointer to the `tools`. Every change goes through the `document`, which makes a new `Texture` in
the background, and the `views` draw that texture with OpenGL.
"""

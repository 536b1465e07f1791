"""The passes on OpenGL 3.3 core."""

"""The passes on OpenGL and in NumPy, pass for pass, and the choice between them."""

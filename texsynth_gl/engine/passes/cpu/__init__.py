"""The same passes in NumPy: the fallback where there is no OpenGL, and the tests' oracle."""

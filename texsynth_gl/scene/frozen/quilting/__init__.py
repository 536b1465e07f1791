"""The layout of versions 1 and 2: patches placed in floats, on the host."""

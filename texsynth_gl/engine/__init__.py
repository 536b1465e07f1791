"""What to compute for a window, and in what order. The back ends do the computing."""

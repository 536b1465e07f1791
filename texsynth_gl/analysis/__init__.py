"""What is learned from a material once, in NumPy, before any window is synthesized."""

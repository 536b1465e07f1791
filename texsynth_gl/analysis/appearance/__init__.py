"""What is matched on: channels, outlines, descriptors, and the jumps to look-alikes."""

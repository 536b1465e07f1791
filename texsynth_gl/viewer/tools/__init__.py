"""What the pointer does to the texture: placing features and painting."""

"""What the pointer does to the texture: a class for each tool. Start reading at tool.py."""

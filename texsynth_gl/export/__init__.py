"""Windows of any size to files, in memory that doesn't grow with them."""

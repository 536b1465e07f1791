"""What the layout needs to know: which kind of texture this is, and tables to place and cut by."""

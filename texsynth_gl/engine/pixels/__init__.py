"""From a sheet of coordinates to the pixels of a map."""

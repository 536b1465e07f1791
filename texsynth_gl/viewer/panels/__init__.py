"""The fixed parts of the window, each a class or function that draws itself every frame."""

"""An endless, non-repeating texture from one photo."""

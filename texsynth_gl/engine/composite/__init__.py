"""Laying materials over one another: masks, the heights that decide, the mixing, and decals."""

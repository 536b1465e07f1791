"""Geometry, filters, pictures and threads. Nothing here knows of textures."""

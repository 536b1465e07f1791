"""Geometry, filters, resampling, colour and normals, which know nothing of textures."""

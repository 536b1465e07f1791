"""Pictures, scenes and tiles, to and from disk."""

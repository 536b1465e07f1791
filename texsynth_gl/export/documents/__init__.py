"""The files that tie a preset's pictures into a material. Each module has `text(description)`."""

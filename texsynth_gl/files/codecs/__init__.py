"""One module a format, imported on first use.

Each has `decode(file, format)`, and may have `encode(file, blocks, layout)`.
"""

"""One module a format, imported on first use.

Each has `decode(file, format)`, and may have `size(file, format)` and
`encode(file, blocks, layout)`. `decode` checks the size in the header before it reads the rest.
"""

"""One module a format, imported on first use.

Each has `decode(file, format)`, and may have `outline(file, format)` and
`encode(file, blocks, layout)`.
"""

"""One module for each format or library, imported on first use. `formats` lists them.

- `decode(file, format)` returns a `Decoded`. It checks the size in the header before it reads
  the rest. It raises `UnreadableError` for what is unsupported, and anything else for damage.
- `size(file, format)`, which is optional, gives the width and height from the header alone.
- `encode(file, blocks, layout)` takes the picture as blocks of `layout.block_rows` rows, and
  seals the file as `ownership` describes.
"""

"""What the user steers with: fields over the output, guides, pins and tiling."""

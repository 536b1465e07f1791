"""A material's relief and roughness: deriving the maps that it lacks, and adjusting them."""

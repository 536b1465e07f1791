"""Scene files: their format, and what only scenes of earlier releases need."""

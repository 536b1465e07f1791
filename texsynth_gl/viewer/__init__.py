"""The desktop viewer. docs/viewer.md describes it."""

"""What stands behind a `Texture`: one interface, `Source`, and its two implementations."""

"""The user's images, checked and laid out for analysis and look-up. No statistics, no GL."""

"""The windows that ask something, over the panels."""

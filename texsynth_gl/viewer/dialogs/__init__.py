"""Modal windows over the panels: questions, file choosers and the export dialog."""

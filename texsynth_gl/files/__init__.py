"""Picture files and archives: reading (`read`), and safe writing (`write`, `atomic`)."""

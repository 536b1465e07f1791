"""The coarsest level: which patch of the exemplar goes where, and where the patches meet."""

"""Redoing spots of the output, after correction, so that nothing around them changes."""

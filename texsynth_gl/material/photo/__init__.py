"""Preparing a photo: cropping it, undoing its perspective and evening its light."""

"""The OpenGL 3.3 back end: contexts, shaders, textures, and the trial of a driver.

It knows no pass; each pass makes its own draw calls through a `Device`. faults.py, targets.py and
trust.py import no moderngl, so that the NumPy back end works without that package.
"""

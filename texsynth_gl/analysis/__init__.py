"""What is learned from a material once, in NumPy, before any window is synthesized.

`cache.analysis_of` is the way in, `analyse` lists the steps, and `result` defines what comes out.

Most of the work is done on the working image (see `channels`): the atlas, halved `working` times. A
texel is a pixel of that image or of a table, and a pixel is one of the full-size atlas.
"""

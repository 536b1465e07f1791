from texsynth_gl.synthesis.chain import Chain as Program

__all__ = ["Program"]

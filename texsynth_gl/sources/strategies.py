"""Finds the code for what a texture's rules name. Some of it serves only earlier releases."""

from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import kind_of
from texsynth_gl.rules import Treatment
from texsynth_gl.settings import Settings


def material_of(images: Images, settings: Settings, decided: Treatment | None = None) -> Material:
    roleless = not all(kind_of(one) for group in images.layers.values() for one in group)
    if roleless or (decided and decided.flatten in ("brightness", "tones")):
        from texsynth_gl.scene.frozen.pictures import EarlierMaterial

        return EarlierMaterial(images, settings, decided)
    return Material(images, settings, decided)

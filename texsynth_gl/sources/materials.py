"""From a `Definition` to its `Material`. Every texture, overlay and decal gets its material here.

The pictures go through these steps, in order:

1. Framing crops or straightens the photo (`Definition.framed`). The analysis sees the result.
2. The treatment that the analysis chose evens the light, and may leave out a rim.
3. Adjustments change the maps' values without a new analysis (material/adjusting.py).
4. Completion derives the maps that the material lacks (material/relief/missing.py).
"""

from collections.abc import Mapping

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.image.filters import NO_WRAP
from texsynth_gl.material.images import Group
from texsynth_gl.material.material import Derivation, Material
from texsynth_gl.material.roles import kind_of
from texsynth_gl.rules import Treatment
from texsynth_gl.sources.definition import Definition


def material_to_analyse(definition: Definition, treatment: Treatment | None = None) -> Material:
    """The framed pictures, with no adjustments and no derived maps."""
    images, settings = definition.framed
    # Only scenes of earlier releases have pictures without roles, or these ways to even the light.
    roleless = not all(kind_of(one) for group in images.layers.values() for one in group)
    if roleless or (treatment and treatment.flatten in ("brightness", "tones")):
        from texsynth_gl.scene.frozen.pictures import EarlierMaterial

        return EarlierMaterial(images, settings, treatment)
    return Material(images, settings, treatment)


def material_for(
    definition: Definition,
    analysis: Analysis | None = None,
    earlier: Material | None = None,
    *,
    stored: Mapping[str, Group] | None = None,
    complete: bool | None = None,
) -> Material:
    """The material that `definition` renders with.

    Decals and the other papers' methods have no `analysis`. `earlier` is a material that `serves`
    the definition, and lends the atlases that still hold. `stored` has the derived maps of a scene
    or a pickle. `complete` says whether to add the missing maps, and overrules `derive`.
    """
    images, settings = definition.framed[0], definition.settings
    treatment = analysis.summary.rules.treatment if analysis else None
    material = earlier or material_to_analyse(definition, treatment)
    if treatment:
        material = material.treated(treatment)
    derivation = Derivation.of(images, settings, material.derivation, stored)
    material = material.with_images(images, adjustments=settings, derivation=derivation)
    if settings.derive if complete is None else complete:
        from texsynth_gl.material.relief.missing import with_missing_maps

        return with_missing_maps(material, analysis.summary.wrap if analysis else NO_WRAP)
    return material

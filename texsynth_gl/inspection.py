"""`Inspector`: a read-only view of what a `Texture` is made from, beyond its public API.

The viewer needs more than a library user does: the pictures themselves, the photo's frame, what
each map holds. It gets all of that here, so the sources can change without the viewer changing.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.engine.stages import Stage
from texsynth_gl.export.outputs import outputs_of
from texsynth_gl.export.plan import ExportPlan
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Picture
from texsynth_gl.material.layers import MapLayer
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.photo import framing
from texsynth_gl.material.photo.framing import Framing
from texsynth_gl.material.roles import Kind
from texsynth_gl.sources.pipeline import pipeline_for
from texsynth_gl.texture import Texture, completed, source_of


class Inspector:
    """Answers questions about a texture of the default method. Cheap enough to make per question.

    `settings` includes the defaults, unlike `Texture.settings`. `images` holds the pictures as they
    were given, without what is painted over them, and `framed_images` the same pictures after
    cropping and straightening. `derived` names the maps that are estimates. `inputs` are the files
    that were read, which no output may replace.
    """

    def __init__(self, texture: Texture) -> None:
        self._texture = texture
        self._pipeline = pipeline_for("the viewer", source_of(texture))
        definition, material = self._pipeline.definition, self._pipeline.material
        self.settings, self.inputs = definition.settings, definition.inputs
        self.overlays, self.decals = definition.overlays, definition.decals
        self.images, self.framed_images = definition.images, material.images
        self.derived = material.derived

    @property
    def framing(self) -> Framing:
        """How the first exemplar is cropped or straightened."""
        return framing.framing_for(self.images, self.settings)

    def source_of(self, pixel: Pair) -> Pair:
        """The pixel of the photos, side by side, that these coordinates of the texture mean."""
        return framing.source_of(pixel, self.images, self.settings)

    @property
    def density(self) -> float | None:
        """The output's pixels in a metre, if the exemplar's real width is known."""
        own = self._pipeline.definition.exemplar_density
        return own and own * self.settings.scale

    @property
    def lattice(self) -> Lattice | None:
        """The periods of the exemplar's pattern, if the texture keeps to any."""
        return self._pipeline.chain.summary.lattice

    @property
    def kinds(self) -> dict[str | None, Kind]:
        """What each map holds. The key of the colours is None."""
        return {name: self.atlas(name).kind for name in (None, *self._texture.maps)}

    @property
    def pinned_photo(self) -> Rect | None:
        """Where the output is the first exemplar itself, as it is when holes are being filled."""
        known = self._pipeline.material.known
        return None if known is None else Rect(0, 0, known.shape[1], known.shape[0])

    def atlas(self, name: str | None) -> MapLayer:
        """The texels of one map, or with None of the colours. Built on first use, then kept."""
        return self._pipeline.material.layer(name)

    def overlay_choices(self, index: int) -> dict[str, Any]:
        """What the fields of one of the `overlays` come to if they are left at None."""
        composite = self._pipeline.composite
        if not composite or index >= len(self.overlays):  # the viewer's edit has yet to arrive
            return {}
        return composite.choices(index + 1) | {"variation": self.settings.variation}

    def overlay_reach(self, index: int) -> int:
        """How far beyond a stroke on its mask one of the `overlays` may change, in pixels."""
        composite = self._pipeline.composite
        paving = composite and composite.paving(index + 1, 0)
        return paving.reach if paving else 0

    def stages(self, levels: Mapping[str | None, int]) -> list[Stage]:
        """The stage that renders each map at its mipmap level. Built on first use, then kept."""
        return [self._pipeline.maps.stage(name, level) for name, level in levels.items()]

    def memory(self) -> dict[int, int]:
        """The bytes of each large array, by the array's `id`, since edited textures share them."""
        return {id(array): array.nbytes for array in self._pipeline.maps.tables()}

    def exported_files(self, path: Path, preset: str | None) -> list[Path]:
        """The files that `Texture.export` would write."""
        plan = ExportPlan(str(path), self._texture.maps, None, False, None, None, preset)
        material = source_of(completed(self._texture) if plan.preset else self._texture).material
        names = [plan.file(output) for output in outputs_of(material, plan.preset)]
        return [Path(name) for name in (*names, plan.document) if name]

    def shader_period(self) -> Pair:
        """The default tile size of `Texture.export_shader`. Raises if no shader can draw it."""
        from texsynth_gl.export.shader.run import default_size

        return default_size(self._pipeline)


def layer_picture(layer: Overlay | Decal) -> Picture:
    """The colours of one of an `Inspector`'s overlays or decals."""
    held = layer.material.definition if isinstance(layer, Overlay) else layer.material
    return held.images.exemplars[0]

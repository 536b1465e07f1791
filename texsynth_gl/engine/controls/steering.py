"""All that the user lays over the output, gathered from the images and the settings."""

from collections.abc import Callable

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.controls import pins, tiling
from texsynth_gl.engine.controls.fields import OutputField, Sketch
from texsynth_gl.engine.controls.plain_tiling import PlainTiling
from texsynth_gl.engine.stores import Memo
from texsynth_gl.errors import InputError
from texsynth_gl.image.colours import grey_bytes, rgb_bytes
from texsynth_gl.image.filters import fold
from texsynth_gl.image.picture import Array
from texsynth_gl.material.labels import match_tones, warn_of_absent
from texsynth_gl.material.material import Material
from texsynth_gl.settings import Settings

_TRANSFER = 0.6  # the strength of a transfer picture; more would posterise it
# The exemplar's labels may be this much more uneven than the target's, in summed bytes, before the
# guide weakens. After `_HALVED_AT` more, it has half its strength.
_TOLERATED = 48
_HALVED_AT = 12
_WEAKEST = 0.035  # still tips the choice of patches
_SAMPLES = 64  # along each side of the target, at which its unevenness is measured


class Steering:
    """The user's controls over the output. Each is None where it is not in use.

    - `original` pins a photo's known pixels, for `inpaint` and `extend`.
    - `randomness` is the field of output randomness.
    - `target` is the field of target labels or the transfer picture, and `guide_weight` how hard it
      pulls.
    """

    def __init__(
        self, material: Material, analysis: Analysis, settings: Settings, memo: Memo
    ) -> None:
        self._material, self._analysis, self._settings = material, analysis, settings
        self._memo = memo
        self.axes, self.scale = tiling.canvas_axes(settings)
        self.original = None
        if material.known is not None:
            if settings.scale != 1:
                raise InputError("`scale` would change the pixels that `inpaint` and `extend` keep")
            self.original = pins.Original(material.known, material.layout)
            tiling.warn_of_kept_edges(material.known, self.axes, analysis.summary.wrap)
        self.randomness, self.target = self._randomness(), self._target()
        self.guide_weight = settings.guide_weight * _guide_strength(analysis, self.target)

    def pinners(self, home: PlainTiling) -> list[pins.Pinner]:
        """All that fixes samples in place. Later ones overrule earlier ones."""
        summary, features = self._analysis.summary, self._settings.features
        pinners: list[pins.Pinner] = []
        if summary.modulated and not (freedom := self._analysis.tables["freedom"]).all():
            pinners.append(pins.Protected(freedom, summary, home, self.axes))
        if features:
            layout = self._material.layout
            pinners.append(pins.Features(features, self._analysis, layout, self.scale, self.axes))
        if self.original:
            pinners.append(self.original)
        return pinners

    def _field(self, role: str, image: Array, encode: Callable[[Array], Array]) -> OutputField:
        """The image as a field, stretched over the `canvas` setting, with the strokes of its
        role."""
        size = self._settings.canvas or image.shape[1::-1]
        x, y = (n * s / m for n, s, m in zip(image.shape[1::-1], self.scale, size, strict=True))
        strokes = self._settings.painted(role)
        return OutputField(image, (x, y), strokes, encode, self.scale, self.axes)

    def _randomness(self) -> OutputField | None:
        picture = self._material.images.one("output_randomness")
        if not picture and not self._settings.painted("output_randomness"):
            return None
        image = np.full((1, 1, 1), 255, np.uint8)
        if picture:
            image = self._memo.get(("randomness", picture), lambda: grey_bytes(picture.pixels))
        return self._field("output_randomness", image, lambda colours: colours[..., :1])

    def _target(self) -> OutputField | None:
        """What the guide should be at each place of the output, in the bytes of the analysis's
        guide."""
        images, summary = self._material.images, self._analysis.summary
        if not summary.guided:
            return None
        if drawn := images.one("transfer"):
            tones = self._analysis.tables["tones"].ravel()
            grey = self._memo.get(
                ("transfer", drawn),
                lambda: match_tones(grey_bytes(rgb_bytes(drawn.pixels)), tones),
            )
            return self._field("transfer", np.pad(grey, ((0, 0), (0, 0), (0, 3))), np.asarray)
        if (coding := summary.coding) is None:
            raise InputError("the analysis was made without `labels`")
        picture = images.one("target_labels")
        if summary.sketched and not picture:
            strokes = self._settings.painted("target_labels")
            return Sketch.of(strokes, coding.encode, self.scale, self.axes)

        def encoded() -> Array:
            if not picture:
                return coding.encode(np.array([[coding.commonest]], np.uint8))
            colours = rgb_bytes(picture.pixels)
            names = [labels.name for labels in images.roles.get("labels", ())]
            source = self._material.painted("labels") or []
            warn_of_absent(colours, picture.name, source, " and ".join(names) or "the exemplar")
            return coding.encode(colours)

        image = self._memo.get(("labels", picture), encoded)
        return self._field("target_labels", image, coding.encode)


def _guide_strength(analysis: Analysis, target: OutputField | None) -> float:
    """How hard a guide pulls, from 0 to 1, before the user's own weight.

    Labels that are far finer in the exemplar than in the target can only be followed loosely. At
    full strength, the few pure spots of each label would be stamped over and over.
    """
    summary = analysis.summary
    if target is None:
        return 0
    if summary.coding is None:
        return _TRANSFER
    if summary.sketched:  # a stroke covers only what the user means to see there
        return 1
    # Both are measured over 2×2 neighbouring samples of the coarsest level.
    words = analysis.tables[f"guide{summary.coarsest}"]
    corners = words.view(np.uint8).reshape(*words.shape, 4)
    own = _unevenness(corners.max(2), corners.min(2))
    grid, pairs = np.arange(_SAMPLES).repeat(2), np.tile([0, 1 << summary.coarsest], _SAMPLES)
    xs, ys = (
        grid * int(side / density) // _SAMPLES + pairs
        for side, density in zip(target.image.shape[1::-1], target.density, strict=True)
    )
    # Without strokes, whose effect must stay local.
    wanted = target.unpainted(summary.coarsest, xs, ys)
    asked = _unevenness(fold(wanted, 2, np.maximum), fold(wanted, 2, np.minimum))
    excess = max(own - 2 * asked - _TOLERATED, 0)
    return max(_HALVED_AT**2 / (_HALVED_AT**2 + excess**2), _WEAKEST)


def _unevenness(highest: Array, lowest: Array) -> int:
    """The lower quartile of how much the labels vary within a neighbourhood, given each
    neighbourhood's highest and lowest bytes."""
    spans = np.sort((highest - lowest).sum(-1, np.int32), axis=None)
    return int(spans[len(spans) // 4])

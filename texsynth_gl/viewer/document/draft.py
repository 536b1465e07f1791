"""A rough texture that follows a frame while it is dragged, however large the photo."""

from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from texsynth_gl.inspection import Inspector
from texsynth_gl.material.images import MIN_SIDE
from texsynth_gl.material.photo.framing import Framing, framed_picture
from texsynth_gl.texture import Texture
from texsynth_gl.threads import in_background
from texsynth_gl.viewer.tasks import prepared

_SIDE = 512  # the analysis sees little more than this anyway
_KEPT = "seed", "randomness", "search", "lattice", "flatten", "even_seams", "flips", "turns"


class Draft(NamedTuple):
    """The colours alone. Each of its pixels stands for `step` of the real texture's."""

    texture: Texture
    step: float


def _make(texture: Texture, framing: Framing) -> Draft:
    step = 1 << ((max(framing.size) - 1) // _SIDE).bit_length()
    step = min(step, max(min(framing.size) // MIN_SIDE, 1))
    photo = Inspector(texture).images.exemplars[0]
    size = (framing.size[0] // step, framing.size[1] // step) if step > 1 else None
    exemplar = framed_picture(
        replace(photo, pixels=photo.pixels[::step, ::step]), framing, size=size
    )
    settings = {name: value for name, value in texture.settings.items() if name in _KEPT}
    if texture.maps:  # beside which the light is not evened out unasked
        settings.setdefault("flatten", False)
    draft = prepared(Texture(exemplar, **settings))
    return Draft(draft, step * texture.settings.get("scale", 1))


class Drafts:
    """One is made at a time, and always of the latest frame."""

    def __init__(self) -> None:
        self.latest: Draft | None = None
        self._framing: Framing | None = None
        self._making: Future[Draft] | None = None

    @property
    def busy(self) -> bool:
        return self._making is not None

    def follow(self, texture: Texture, framing: Framing | None) -> None:
        """Call this often, with the frame that is being dragged, if one is."""
        if self._making and self._making.done():
            # A frame that fails is reported if it is let go there.
            self.latest = self.latest if self._making.exception() else self._making.result()
            self._making = None
        if framing and framing != self._framing and not self._making:
            self._framing, self._making = framing, in_background(lambda: _make(texture, framing))

    def forget(self) -> None:
        self.latest = self._framing = self._making = None

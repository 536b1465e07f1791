"""Stand-ins for the document's texture, made in the background and only for showing.

`Completion` adds estimated maps for the lit views. `Drafts` follows a frame while it is dragged.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import NamedTuple

from texsynth_gl.inspection import Inspector
from texsynth_gl.material.images import MIN_SIDE
from texsynth_gl.material.photo.framing import Framing, framed_picture
from texsynth_gl.settings import GRADE
from texsynth_gl.texture import Texture, completed
from texsynth_gl.threads import in_background
from texsynth_gl.viewer.document.history import PATIENCE, prepared
from texsynth_gl.viewer.messages import explain

_DRAFT_SIDE = 512  # the analysis sees little more than this anyway
# The settings that a draft takes over. The others count pixels of the photo, or don't show in it.
_KEPT = (
    *("seed", "randomness", "search", "lattice", "flatten", "even_seams", "flips", "turns"),
    *("angle", *GRADE),
)


class Completion:
    """The document's texture with estimates of the maps that it lacks.

    `latest` is the last one finished, which stays on show until the next is ready.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.latest: Texture | None = None
        self._texture: Texture | None = None
        self._making: Future[Texture] | None = None

    @property
    def busy(self) -> bool:
        return self._making is not None

    def follow(self, texture: Texture, complain: Callable[[str], None]) -> None:
        """Keeps `latest` up to date with `texture`. Call it in each frame that shows `latest`."""
        if self._making and self._making.done():
            self._take(self._making, complain)
        if texture is not self._texture and not self._making:
            self._texture, self._making = (
                texture,
                in_background(lambda: prepared(completed(texture))),
            )
            if wait([self._making], PATIENCE).done:
                self._take(self._making, complain)

    def _take(self, made: Future[Texture], complain: Callable[[str], None]) -> None:
        if error := made.exception():
            complain(explain(error))
        self.latest, self._making = None if error else made.result(), None


class Draft(NamedTuple):
    """A quick, small texture of the colours alone. Each pixel stands for `step` real pixels."""

    texture: Texture
    step: float


def _make_draft(texture: Texture, framing: Framing) -> Draft:
    """Synthesizes from a thinned copy of the photo in this frame, however large the photo."""
    step = 1 << ((max(framing.size) - 1) // _DRAFT_SIDE).bit_length()
    step = min(step, max(min(framing.size) // MIN_SIDE, 1))
    photo = Inspector(texture).images.exemplars[0]
    size = (framing.size[0] // step, framing.size[1] // step) if step > 1 else None
    exemplar = framed_picture(
        replace(photo, pixels=photo.pixels[::step, ::step]), framing, size=size
    )
    settings = {name: value for name, value in texture.settings.items() if name in _KEPT}
    if texture.maps:  # a material's light is not evened out unasked, but the draft has no maps
        settings.setdefault("flatten", False)
    draft = prepared(Texture(exemplar, **settings))
    return Draft(draft, step * texture.settings.get("scale", 1))


class Drafts:
    """Makes drafts one at a time, always of the newest frame. `latest` is the last finished."""

    def __init__(self) -> None:
        self.latest: Draft | None = None
        self._framing: Framing | None = None
        self._making: Future[Draft] | None = None

    @property
    def busy(self) -> bool:
        return self._making is not None

    def follow(self, texture: Texture, framing: Framing | None) -> None:
        """Call this in each frame of the interface, with the framing being dragged, if any."""
        if self._making and self._making.done():
            # A failure is left unsaid: the real edit reports it, if the frame is released there.
            self.latest = self.latest if self._making.exception() else self._making.result()
            self._making = None
        if framing and framing != self._framing and not self._making:
            self._framing, self._making = (
                framing,
                in_background(lambda: _make_draft(texture, framing)),
            )

    def forget(self) -> None:
        self.latest = self._framing = self._making = None

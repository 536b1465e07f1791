"""The texture with the maps that it lacks, for the views that show a whole material."""

from collections.abc import Callable
from concurrent.futures import Future, wait

from texsynth_gl.texture import Texture, completed
from texsynth_gl.threads import in_background
from texsynth_gl.viewer import tasks
from texsynth_gl.viewer.tasks import prepared


class Completion:
    """A texture's stand-in, whose missing maps are derived beside the interface.

    `latest` is the last that was finished, which shows until the next is.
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
        """Call this in each frame that shows the stand-in."""
        if self._making and self._making.done():
            self._take(self._making, complain)
        if texture is not self._texture and not self._making:
            self._texture, self._making = texture, in_background(lambda: _completed(texture))
            if wait([self._making], tasks.PATIENCE).done:
                self._take(self._making, complain)

    def _take(self, made: Future[Texture], complain: Callable[[str], None]) -> None:
        if error := made.exception():
            complain(tasks.explain(error))
        self.latest, self._making = None if error else made.result(), None


def _completed(texture: Texture) -> Texture:
    return prepared(completed(texture))

"""The default method as a `Source`: a chain of stages, and the back end that runs it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import msgspec
from msgspec.structs import replace

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.maps import Maps, MaterialMaps
from texsynth_gl.engine.renderer import Renderer, SampleStats, TileSampler
from texsynth_gl.engine.selection import Selection
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import Group
from texsynth_gl.material.layers import COORDS, Key
from texsynth_gl.material.masks import MaskPicture
from texsynth_gl.material.material import Material
from texsynth_gl.material.overlays import Decal, Overlay, recast
from texsynth_gl.scene.layouts import layout_for
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.materials import material_for
from texsynth_gl.sources.source import Progress, Reader, Source, label_of, refusal

if TYPE_CHECKING:
    from texsynth_gl.engine.composite.maps import CompositeMaps
    from texsynth_gl.scene.format import Scene


class Pipeline(Source):
    """The source of the default method.

    `chain` makes the base's coordinates, with what still holds of the `previous` chain. The
    definition's overlays and decals must be resolved. `fitted_overlays` has each overlay's
    material at the scale, seed and tile that it is drawn with.
    """

    piecewise = True
    _renderer: Renderer | None = None

    def __init__(
        self,
        definition: Definition,
        material: Material,
        analysis: Analysis,
        fitted_overlays: Sequence["Pipeline"] = (),
        previous: Chain | None = None,
    ) -> None:
        super().__init__(definition, material)
        layout = layout_for(analysis.summary.rules)
        self.chain = Chain(material, analysis, definition.framed[1], layout, previous)
        self.fitted_overlays = fitted_overlays
        # If this is an overlay's material: itself at the latest seeds, scales and tiles.
        self.fittings: dict[object, Pipeline] = {}
        if self.composite:
            self.material = self.composite.material  # which has the layers' maps too

    @cached_property
    def composite(self) -> "CompositeMaps | None":
        """The maps with the overlays and decals laid on, if there are any."""
        held = self.definition
        if not held.overlays and not held.decals:
            return None
        from texsynth_gl.engine.composite.maps import CompositeMaps

        chains = [one.chain for one in (self, *self.fitted_overlays)]
        return CompositeMaps(chains, held.overlays, held.decals, held.settings)

    @cached_property
    def maps(self) -> Maps:
        return self.composite or MaterialMaps(self.chain)

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self.definition.backend)

    @property
    def backend(self) -> Backend:
        return self._selection.backend

    @property
    def backend_name(self) -> str:
        return self.backend.name

    @property
    def window(self) -> Rect:
        """An overlay's mask suggests its own size, as target labels do."""
        held, window = self.definition, super().window
        masks = [overlay.mask for overlay in held.overlays if overlay.mask]
        guided = {"target_labels", "transfer"} & set(held.images.roles)
        if held.size or not masks or guided or self.material.known is not None:
            return window
        size, tile = held.settings.canvas or masks[0].size, held.settings.tile
        return Rect(*window.origin, tile[0] or size[0], tile[1] or size[1])

    def _renderer_on(self, backend: Backend) -> Renderer:
        if not (renderer := self._renderer) or renderer.backend is not backend:
            renderer = self._renderer = Renderer(self.maps, backend)
        return renderer

    def reader(self, window: Rect, level: int, progress: Progress | None = None) -> Reader:
        # A window of several pieces has the work that they share done once, at the first read.
        prepared = max(window.size) <= self.piece_side([COORDS], level)

        def read(names: Sequence[Key], part: Rect) -> list[Array]:
            def work(backend: Backend) -> list[Array]:
                nonlocal prepared
                renderer = self._renderer_on(backend)
                if not prepared:
                    renderer.prepare(names, window, level)
                    prepared = True
                return renderer.render(names, part, level)

            return self._selection.do(work, self.maps.tables)

        return read

    def piece_side(self, names: Sequence[Key], level: int) -> int:
        return self.maps.tile_side(names, level)

    def scene(self) -> "Scene":
        """All that a scene file stores of this texture."""
        from texsynth_gl.scene.format import SavedDecal, SavedOverlay, Scene

        if self.composite:
            self.composite.derive()
        held = self.definition
        decals = cast("tuple[ResolvedDecal, ...]", held.decals)
        return Scene(
            held.images,
            held.settings,
            self.chain.analysis,
            held.size,
            held.origin,
            self.chain.material.derivation.maps or {},
            tuple(recast(o, SavedOverlay, material=o.material.scene()) for o in held.overlays),
            tuple(recast(d, SavedDecal, material=d.own.images) for d in decals),
        )

    def close(self) -> None:
        super().close()
        if "_selection" in self.__dict__:
            self.backend.release(self.maps.tables())
        self.__dict__.pop("maps", None)
        self.__dict__.pop("composite", None)
        self._renderer = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the analysis and derived maps, which another processor might round
        differently."""
        if self.composite:
            self.composite.derive()
        material = self.chain.material
        derived = material.derivation.maps, bool(material.derived)
        return _unpickled, (self.definition, self.chain.analysis, self.fitted_overlays, *derived)

    def _new_sampler(self) -> "_SelectedSampler":
        return _SelectedSampler(self.maps, self._selection)

    def _identity(self) -> tuple[bytes, list[tuple[str, Array]]]:
        held, analysis = self.definition, self.chain.analysis
        overlays = [
            replace(o, material=o.material.fingerprint(), mask=None, name="") for o in held.overlays
        ]
        decals = [
            replace(one, material=one.material.digest, own=None, name="") for one in held.decals
        ]
        tables = sorted(analysis.tables.items())
        tables += [(f"mask {n}", o.mask.pixels) for n, o in enumerate(held.overlays) if o.mask]
        for material in dict.fromkeys(one.material for one in held.decals):
            maps = material.images.maps.items()  # a digest covers only the maps that are matched
            tables += [(label_of(name, group[0]), group[0].pixels) for name, group in maps]
        return msgspec.msgpack.encode([held.settings, analysis.summary, overlays, decals]), tables


class ResolvedOverlay(Overlay, frozen=True):
    """An overlay whose material is analysed and whose mask is read.

    Given to `Texture.replace` with other numbers or strokes, it reads and analyses nothing again.
    """

    material: Pipeline
    mask: MaskPicture | None = None


class ResolvedDecal(Decal, frozen=True, kw_only=True):
    """A decal whose pictures are read.

    `own` has the pictures as they were given, and `material` has them cropped and adjusted. `fit`
    multiplies `scale`, and brings the decal to its real size if that and the base's are known.
    """

    own: Definition
    fit: float


class _SelectedSampler:
    """A sampler that starts anew when the back end changes, since its tiles live on a back end."""

    def __init__(self, maps: Maps, selection: Selection) -> None:
        self._maps, self._selection = maps, selection
        self._current = selection.backend, TileSampler(maps, selection.backend)

    @property
    def stats(self) -> SampleStats:
        return self._current[1].stats

    def sample(self, name: Key, pixels: Array, level: int, budget: int) -> Array:
        def work(backend: Backend) -> Array:
            held, sampler = self._current
            if held is not backend:
                sampler = TileSampler(self._maps, backend)
                self._current = backend, sampler
            return sampler.sample(name, pixels, level, budget)

        return self._selection.do(work, self._maps.tables)


def _unpickled(
    definition: Definition,
    analysis: Analysis,
    fitted_overlays: Sequence[Pipeline],
    derived: Mapping[str, Group] | None,
    complete: bool,
) -> Pipeline:
    material = material_for(definition, analysis, stored=derived, complete=complete)
    return Pipeline(definition, material, analysis, fitted_overlays)


def pipeline_for(what: str, source: Source) -> Pipeline:
    """`source`, for work that only the default method can do. The error names the work `what`."""
    if not isinstance(source, Pipeline):
        raise refusal(what)
    return source

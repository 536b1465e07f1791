"""`Texture`: the library's front door."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import msgspec

from texsynth_gl import arguments
from texsynth_gl.analysis.cache import analysis_of
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.arguments import Size
from texsynth_gl.backends import selection
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import StrPath, atomic_file, check_writable
from texsynth_gl.material.images import ROLES, Images
from texsynth_gl.material.material import COORDS, Material, Name
from texsynth_gl.settings import Settings, given, validate
from texsynth_gl.synthesis.backend import Backend
from texsynth_gl.synthesis.program import Program
from texsynth_gl.synthesis.renderer import Renderer
from texsynth_gl.synthesis.sampler import DEFAULT_BUDGET, Sampler, SampleStats

if TYPE_CHECKING:
    from texsynth_gl.methods import Method
    from texsynth_gl.methods.source import TexelSampler
    from texsynth_gl.scene import Scene

_IMAGE_OPTIONS = (*ROLES, "maps")
_INHERITED = ("_images", "_settings", "_backend_choice", "_method", "_size", "_origin", "_inputs")


class Texture:
    """An endless texture. Every pixel is a function of its position alone.

    `exemplar` is a path, an array or a PIL image, or a list of them to mix. docs/api.md lists the
    options: other images (`maps`, `labels`, `inpaint`, ...), settings (`seed`, `tile`, ...),
    `backend`, `method`, and the `size` and `origin` to use when a call gives none.

    A texture never changes; `replace` makes another. It may be used from any thread, and pickled.
    """

    def __init__(self, exemplar: Any, **options: Any) -> None:
        self._images, self._settings = Images(), Settings()
        self._backend_choice = "auto"
        self._method: Method | None = None
        self._size: Pair | None = None
        self._origin: Pair | None = None
        self._inputs: tuple[str, ...] = ()
        self._change({"exemplar": exemplar, **options}, None, None)

    @classmethod
    def open(cls, path: StrPath, **options: Any) -> "Texture":
        """A saved scene. Options override what it holds."""
        from texsynth_gl.scene import read_scene

        return cls._from_scene(read_scene(path)[0], options, os.fspath(path))

    @classmethod
    def _from_scene(cls, scene: "Scene", options: dict[str, Any], name: str = "") -> "Texture":
        texture = cls.__new__(cls)
        texture._images, texture._settings = scene.images, scene.settings
        texture._size, texture._origin = scene.size, scene.origin
        texture._backend_choice, texture._method = "auto", None
        texture._inputs = (name,) if name else ()
        try:
            material = Material(scene.images, scene.settings)
            material.check_analysed_as(scene.analysis.summary.size, scene.analysis.summary.guided)
            texture._change(options, (material, scene.analysis), None)
        except InputError as error:
            raise InputError(f"cannot open the scene {name}: {error}") from error
        return texture

    def replace(self, **options: Any) -> "Texture":
        """This texture with some options changed; None restores a default.

        The analysis is kept unless the change calls for a new one.
        """
        texture = type(self).__new__(type(self))
        texture.__dict__.update({name: self.__dict__[name] for name in _INHERITED})
        program = self._program
        texture._change(options, (self._material, program.analysis) if program else None, program)
        return texture

    def _change(
        self,
        options: Mapping[str, Any],
        earlier: tuple[Material, Analysis] | None,
        program: Program | None,
    ) -> None:
        values = dict(options)
        sources = {name: values.pop(name) for name in _IMAGE_OPTIONS if name in values}
        self._backend_choice = values.pop("backend", self._backend_choice) or "auto"
        selection.check(self._backend_choice)
        size, origin = values.pop("size", self._size), values.pop("origin", self._origin)
        self._size = None if size is None else arguments.checked_size(size)
        self._origin = None if origin is None else arguments.checked_origin(origin)
        method = values.pop("method", self._method)
        self._settings = settings = validate(values, self._settings)
        self._images = images = self._images.changed(sources, settings.tile)
        self._inputs += tuple(_paths_in(list(sources.values())))
        if isinstance(sources.get("inpaint"), str) and sources["inpaint"] == "border":
            tile = settings.tile if any(settings.tile) else images.exemplars[0].size
            self._settings = settings = validate({"tile": tile}, settings)

        self._program: Program | None = None
        self._method = None
        if method is not None:
            from texsynth_gl.methods.source import check_method

            self._method = check_method(method, images, settings)
            self._material = Material(images, settings)
            return
        if earlier and earlier[0].serves(images, settings):
            self._material, analysis = earlier[0].with_images(images), earlier[1]
        else:
            self._material = Material(images, settings)
            analysis = analysis_of(self._material)
        self._program = Program(self._material, analysis, settings, program)

    @property
    def settings(self) -> Mapping[str, Any]:
        """The settings that differ from their defaults, as `replace` takes them."""
        return MappingProxyType(given(self._settings))

    @property
    def choices(self) -> Mapping[str, Any]:
        """What the analysis and the settings came to together."""
        return MappingProxyType(self._default_program("choices").choices())

    @property
    def maps(self) -> tuple[str, ...]:
        return tuple(self._images.maps)

    @property
    def backend(self) -> str:
        """The back end in use: "gl" or "cpu"."""
        return "cpu" if self._method else self._backend.name

    @property
    def size(self) -> Pair:
        """The size of window used when a call gives none."""
        return self._size or self._material.natural_size(self._settings)

    @property
    def origin(self) -> Pair:
        return self._origin or (0, 0)

    def render(
        self,
        size: Size | None = None,
        origin: Pair | None = None,
        *,
        level: int = 0,
        map: str | None = None,
    ) -> Array:
        """A window as a (height, width, channels) array of the exemplar's type.

        At mipmap `level` n, sizes and positions count pixels 2**n times as large. A `map` at
        another resolution than the exemplar comes out at that resolution.
        """
        return self._arrays([self._map(map)], size, origin, level)[0]

    def coords(
        self, size: Size | None = None, origin: Pair | None = None, *, level: int = 0
    ) -> Array:
        """The x and y in the exemplar of each pixel of a window: (height, width, 2) integers."""
        return self._arrays([COORDS], size, origin, level)[0]

    def sample(
        self, points: Any, level: int = 0, *, map: str | None = None, budget: int = DEFAULT_BUDGET
    ) -> Array:
        """The (N, channels) values that `render` has at (N, 2) positions, asked in any order.

        Only the tiles they depend on are computed, and up to `budget` bytes of those are kept.
        """
        if not isinstance(budget, int) or budget < 0:
            raise InputError(f"budget must be a number of bytes, not {budget!r}")
        pixels, level = arguments.checked_points(points), arguments.checked_level(level)
        return self._sampler.sample(self._map(map), pixels, level, budget)

    @property
    def sample_stats(self) -> SampleStats:
        """Texels `requested` and `computed` by `sample`, their `ratio`, and `cached_bytes`."""
        return self._sampler.stats

    def export(
        self,
        path: StrPath,
        size: Size | None = None,
        origin: Pair | None = None,
        *,
        level: int = 0,
        coords: StrPath | None = None,
        mipmaps: bool = False,
        tile_size: int | None = None,
        format: str | None = None,
        scheduler: str | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> list[Path]:
        """Stream a window and all its maps to files, and return their paths.

        With `tile_size`, `path` is a folder of tiles that a later call can finish. `progress` is
        told the share done; if it raises, the export stops and leaves no partial file.
        """
        from texsynth_gl.export.plan import Plan
        from texsynth_gl.export.run import export

        window, level = self._window(size, origin), arguments.checked_level(level)
        plan = Plan(os.fspath(path), self.maps, coords, mipmaps, tile_size, format)
        return export(self, plan, window, level, scheduler, progress or (lambda _: None))

    def to_dask(
        self,
        size: Size | None = None,
        origin: Pair | None = None,
        *,
        map: str | None = None,
        chunk: int = 2048,
    ) -> Any:
        """What `render` returns, as a lazy Dask array. Needs the `distributed` extra."""
        from texsynth_gl.export.cluster import lazy_array

        self._default_program("to_dask")
        return lazy_array(
            self, self._map(map), self._window(size, origin), arguments.checked_size(chunk)
        )

    def save(self, path: StrPath) -> None:
        """Write a scene file, which renders the same coordinates on any machine."""
        from texsynth_gl.scene import is_scene, write_scene

        scene = self._scene()
        check_writable(path, [name for name in self._inputs if not is_scene(name)])
        with atomic_file(path) as file:
            write_scene(file, os.fspath(path), scene)

    def close(self) -> None:
        """Free caches and GL memory now. Dropping the last reference does the same."""
        for name in ("_sampler", "_renderer"):
            self.__dict__.pop(name, None)
        if backend := self.__dict__.get("_backend"):
            backend.release(self._default_program("close").tables())

    def __enter__(self) -> "Texture":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Texture._from_scene, (self._scene(), {"backend": self._backend_choice})

    def _scene(self) -> "Scene":
        from texsynth_gl.scene import Scene

        analysis = self._default_program("a scene").analysis
        return Scene(self._images, self._settings, analysis, self._size, self._origin)

    def _fingerprint(self) -> str:
        """Equal for textures whose pixels are."""
        digest = hashlib.sha256(msgspec.msgpack.encode([self._settings, repr(self._method)]))
        arrays = [
            (f"{key}/{picture.icc!r}", picture.pixels)
            for groups in (self._images.roles, self._images.maps)
            for key, group in sorted(groups.items())
            for picture in group
        ]
        if self._program:
            digest.update(msgspec.json.encode(self._program.summary))
            arrays += sorted(self._program.analysis.tables.items())
        for key, array in arrays:
            digest.update(ascii((key, array.shape, array.dtype.str)).encode())
            digest.update(array.tobytes())
        return digest.hexdigest()

    def _default_program(self, what: str) -> Program:
        if self._program is None:
            from texsynth_gl.methods.source import refusal

            raise refusal(what)
        return self._program

    @cached_property
    def _backend(self) -> Backend:
        return selection.resolve(self._backend_choice)

    @cached_property
    def _renderer(self) -> Renderer:
        return Renderer(self._default_program("this"))

    @cached_property
    def _sampler(self) -> "Sampler | TexelSampler":
        if self._method:
            from texsynth_gl.methods.source import TexelSampler

            return TexelSampler(self._method, self._material, self._settings)
        return Sampler(self._renderer, self._backend)

    def _map(self, name: str | None) -> Name:
        self._material.layer(name)
        return name

    def _window(self, size: Size | None, origin: Pair | None) -> Rect:
        origin = self.origin if origin is None else arguments.checked_origin(origin)
        return Rect(*origin, *(self.size if size is None else arguments.checked_size(size)))

    def _arrays(
        self, names: Sequence[Name], size: Size | None, origin: Pair | None, level: int
    ) -> list[Array]:
        window = self._window(size, origin)
        arguments.check_fits_in_memory(window)
        return self._source(window, arguments.checked_level(level), None)(names, window)

    def _source(
        self, window: Rect, level: int, progress: Callable[[float], None] | None
    ) -> Callable[[Sequence[Name], Rect], list[Array]]:
        """A function from parts of `window` to their arrays."""
        if self._method is None:
            return lambda names, part: self._renderer.render(self._backend, names, part, level)
        from texsynth_gl.methods.source import Synthesized, refusal

        if level or self._backend_choice == "gl":
            raise refusal("`level`" if level else "`backend` gl")
        return Synthesized(self._method, self._material, self._settings, window, progress).render


def _paths_in(value: object) -> list[str]:
    if isinstance(value, str | os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, Mapping):
        value = list(value.values())
    return (
        [path for item in value for path in _paths_in(item)]
        if isinstance(value, list | tuple)
        else []
    )

"""`Texture`: the library's front door. It checks arguments, and leaves the work to a `Source`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self, Unpack

from texsynth_gl import arguments
from texsynth_gl.arguments import Size
from texsynth_gl.engine.renderer import DEFAULT_BUDGET, SampleStats
from texsynth_gl.errors import InputError
from texsynth_gl.export.shader import EngineName, MappingName
from texsynth_gl.files.atomic import StrPath, atomic_file, check_writable
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.layers import COORDS, Key
from texsynth_gl.material.roles import kind_of
from texsynth_gl.options import Changes, EachExemplar, Options, PresetName
from texsynth_gl.settings import given
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import pipeline_for
from texsynth_gl.sources.source import Source, SourceHolder
from texsynth_gl.sources.source import source_of as source_of


class Texture(SourceHolder):
    """An endless texture. Every pixel is a function of its position alone.

    `exemplar` is a path, an array or a PIL image, or a list of them to mix; or a material, as a
    folder, a zip or a list of its files. docs/api.md lists the options: other images (`maps`,
    `labels`, `inpaint`, ...), settings (`seed`, `tile`, ...), `overlays` and `decals`, `backend`,
    `method`, and the `size` and `origin` to use when a call gives none.

    A texture never changes; `replace` makes another. It may be used from any thread. A pickle of
    it is for the same release; `save` writes a scene, which is for keeping.
    """

    def __init__(self, exemplar: EachExemplar, **options: Unpack[Options]) -> None:
        self._source = making.from_options({"exemplar": exemplar, **options})

    @classmethod
    def open(cls, path: StrPath, **options: Unpack[Changes]) -> Self:
        """A saved scene. Options override what it holds."""
        from texsynth_gl.scene.format import read_scene

        scene = read_scene(path)[0]
        return cls._around(making.from_scene(scene, options, os.fspath(path)))

    def replace(self, **options: Unpack[Changes]) -> Self:
        """This texture with some options changed; None restores a default.

        The analysis is kept unless the change calls for a new one.
        """
        return self._around(making.from_source(self._source, options))

    @classmethod
    def _around(cls, source: Source) -> Self:
        texture = cls.__new__(cls)
        texture._source = source  # noqa: SLF001
        return texture

    @property
    def settings(self) -> Mapping[str, Any]:
        """The settings that differ from their defaults, as `replace` takes them."""
        return MappingProxyType(given(self._source.definition.settings))

    @property
    def choices(self) -> Mapping[str, Any]:
        """What the analysis and the settings came to together."""
        return MappingProxyType(pipeline_for("choices", self._source).chain.choices())

    @property
    def maps(self) -> tuple[str, ...]:
        return tuple(self._source.material.images.maps)

    @property
    def roles(self) -> Mapping[str | None, str]:
        """What each map holds, and with None the exemplar, in the words that `roles` takes."""
        layers = self._source.material.images.layers
        kinds = {name: kind_of(group[0]) for name, group in layers.items()}
        return MappingProxyType({name: kind.word for name, kind in kinds.items() if kind})

    @property
    def backend(self) -> str:
        """The back end in use: "gl" or "cpu"."""
        return self._source.backend_name

    @property
    def size(self) -> Pair:
        """The size of window used when a call gives none."""
        return self._source.window.size

    @property
    def origin(self) -> Pair:
        return self._source.window.origin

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
        return self._array(self._map(map), size, origin, level)

    def coords(
        self, size: Size | None = None, origin: Pair | None = None, *, level: int = 0
    ) -> Array:
        """The x and y in the exemplar of each pixel of a window: (height, width, 2) integers."""
        return self._array(COORDS, size, origin, level)

    def sample(
        self, points: Any, level: int = 0, *, map: str | None = None, budget: int = DEFAULT_BUDGET
    ) -> Array:
        """The (N, channels) values that `render` has at (N, 2) positions, asked in any order.

        Only the tiles they depend on are computed, and up to `budget` bytes of those are kept.
        """
        if not isinstance(budget, int) or budget < 0:
            raise InputError(f"budget must be a number of bytes, not {budget!r}")
        pixels, level = arguments.checked_points(points), arguments.checked_level(level)
        return self._source.sampler.sample(self._map(map), pixels, level, budget)

    @property
    def sample_stats(self) -> SampleStats:
        """Texels `requested` and `computed` by `sample`, their `ratio`, and `cached_bytes`."""
        return self._source.sampler.stats

    def export(
        self,
        path: StrPath,
        size: Size | None = None,
        origin: Pair | None = None,
        *,
        preset: PresetName | None = None,
        pack: Mapping[str, str] | None = None,
        level: int = 0,
        coords: StrPath | None = None,
        mipmaps: bool = False,
        tile_size: int | None = None,
        format: str | None = None,
        scheduler: str | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> list[Path]:
        """Stream a window and all its maps to files, and return their paths.

        A `preset` names and packs them for an engine. `pack` adds pictures with channels of your
        choice: {"mask": "roughness+0+1-ao"} writes <stem>_mask.
        With `tile_size`, `path` is a folder of tiles that a later call can finish. `progress` is
        told the share done; if it raises, the export stops and leaves no partial file.
        """
        from texsynth_gl.export.plan import ExportPlan
        from texsynth_gl.export.run import export

        window, level = self._window(size, origin), arguments.checked_level(level)
        plan = ExportPlan(os.fspath(path), self.maps, coords, mipmaps, tile_size, format, preset)
        plan = replace(plan, packs={} if pack is None else pack)
        return export(self._source, plan, window, level, scheduler, progress or (lambda _: None))

    def export_shader(
        self,
        folder: StrPath,
        size: Size | None = None,
        *,
        engine: EngineName = "glsl",
        mapping: MappingName = "uv",
        prefix: str | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> list[Path]:
        """Write a material that draws a tile of this `size` inside an engine, and return its files.

        It holds the exemplar's maps and a small index, not the tile. `mapping` lays it by UVs or in
        world units, and `prefix` starts the shader's names. `progress` is as in `export`.
        """
        from texsynth_gl.export.shader.engines import ShaderTarget
        from texsynth_gl.export.shader.run import export_shader

        period = None if size is None else arguments.checked_size(size)
        target = ShaderTarget(engine, mapping, prefix)
        return export_shader(self._source, folder, period, target, progress or (lambda _: None))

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

        source, name = pipeline_for("to_dask", self._source), self._map(map)
        return lazy_array(source, name, self._window(size, origin), arguments.checked_size(chunk))

    def save(self, path: StrPath) -> None:
        """Write a scene file, which renders the same coordinates on any machine."""
        from texsynth_gl.scene.format import write_scene

        scene = pipeline_for("a scene", self._source).scene()
        check_writable(path, self._source.definition.inputs_when_saving(path))
        with atomic_file(path) as file:
            write_scene(file, os.fspath(path), scene)

    def close(self) -> None:
        """Free caches and GL memory now. Dropping the last reference does the same."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _map(self, name: str | None) -> Key:
        self._source.material.layer(name)  # refuses an unknown name
        return name

    def _window(self, size: Size | None, origin: Pair | None) -> Rect:
        origin = self.origin if origin is None else arguments.checked_origin(origin)
        return Rect(*origin, *(self.size if size is None else arguments.checked_size(size)))

    def _array(self, name: Key, size: Size | None, origin: Pair | None, level: int) -> Array:
        window = self._window(size, origin)
        arguments.check_fits_in_memory(window)
        return self._source.render([name], window, arguments.checked_level(level))[0]


def completed(texture: Texture) -> Texture:
    """The texture as a preset would write it, with the maps that it lacks."""
    source = making.completed(source_of(texture))
    return texture if source is source_of(texture) else Texture._around(source)  # noqa: SLF001

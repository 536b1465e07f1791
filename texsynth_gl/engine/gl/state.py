"""What a host program may have set that would change our pixels, and that moderngl leaves be."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import moderngl

from texsynth_gl.engine.gl.calls import address

_UNITS = 16  # all that OpenGL 3.3 promises a fragment shader
_TEXTURE0, _ACTIVE_TEXTURE, _SAMPLER_BINDING = 0x84C0, 0x84E0, 0x8919
_POLYGON_MODE, _BOTH_FACES, _LINE, _FILL = 0x0B40, 0x0408, 0x1B01, 0x1B02
_LOGIC_MODE, _COPY = 0x0BF0, 0x1503
_SWITCHES = 0x0BF2, 0x0B41, *range(0x3000, 0x3008)  # logic operations, smoothing, clip distances
_PIXEL_STORE = *range(0x0CF0, 0x0CF5), *range(0x0D00, 0x0D05)  # byte order, row lengths and skips
_PIXEL_BUFFERS = {0x88ED: 0x88EB, 0x88EF: 0x88EC}  # how to ask for each, and its target


class HostState:
    """The state of a context, which can be set aside while we draw."""

    def __init__(self, context: moderngl.Context) -> None:
        def function(name: str, *arguments: type) -> Callable[..., None]:
            found = address(context, name)
            return ctypes.CFUNCTYPE(None, *arguments)(found) if found else lambda *_: None

        self._context, word = context, ctypes.c_uint
        self._query = function("glGetIntegerv", word, ctypes.c_void_p)
        self._activate = function("glActiveTexture", word)
        self._bind_sampler = function("glBindSampler", word, word)
        enable, disable = function("glEnable", word), function("glDisable", word)
        store, bind = function("glPixelStorei", word, word), function("glBindBuffer", word, word)
        # By how it is asked for: the value that we need, and how to set one.
        self._states: dict[int, tuple[int, Callable[[int], None]]] = {
            _POLYGON_MODE: (_FILL, partial(function("glPolygonMode", word, word), _BOTH_FACES)),
            _LOGIC_MODE: (_COPY, function("glLogicOp", word)),
            **{n: (0, partial(lambda n, on: (enable if on else disable)(n), n)) for n in _SWITCHES},
            **{name: (0, partial(store, name)) for name in _PIXEL_STORE},
            **{name: (0, partial(bind, target)) for name, target in _PIXEL_BUFFERS.items()},
        }

    def _get(self, name: int) -> int:
        values = (ctypes.c_int * 2)()  # the polygon mode may come for both faces
        if name == _POLYGON_MODE:  # some AMD drivers refuse to tell, which leaves moderngl's record
            values[0] = _LINE if self._context.wireframe else _FILL
        self._query(name, values)
        return values[0]

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        with ExitStack() as restore:
            for name, (needed, put) in self._states.items():
                if (found := self._get(name)) not in (needed, 0):
                    put(needed)
                    restore.callback(put, found)
            active = self._get(_ACTIVE_TEXTURE)
            for unit in range(_UNITS):
                self._activate(_TEXTURE0 + unit)
                if sampler := self._get(_SAMPLER_BINDING):
                    self._bind_sampler(unit, 0)
                    restore.callback(self._bind_sampler, unit, sampler)
            self._activate(active)
            yield

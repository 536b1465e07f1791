"""Whatever a host program has set, a Panner draws the same, and leaves it set."""

import ctypes

import moderngl
import numpy as np
import pytest

from tests.samples import texture
from texsynth_gl import Panner, TexsynthWarning
from texsynth_gl.engine.gl import contexts
from texsynth_gl.engine.gl.calls import HostState, address
from texsynth_gl.engine.gl.faults import DriverError

POLYGON_MODE = 0x0B40


@pytest.fixture
def context():
    context = contexts.create()
    yield context
    context.release()


def refuse_polygon_mode(panner):
    """As some AMD drivers do: the query sets GL_INVALID_ENUM and writes nothing."""
    state = panner._backend._set_aside.__self__
    query = state._query
    state._query = lambda name, values: query(0xDEAD if name == POLYGON_MODE else name, values)


def shown(panner, texture):
    image, (left, top), _, dtype = panner.view(texture, 48)
    pixels = np.frombuffer(image.read(), dtype).reshape(image.height, image.width, -1)
    return pixels[-top:, -left:][:48, :48, :3]


@pytest.mark.parametrize("wireframe", [False, True])
def test_a_refused_query_changes_no_pixel_and_leaves_no_error(context, wireframe):
    context.wireframe = wireframe
    panner = Panner(context)
    refuse_polygon_mode(panner)
    np.testing.assert_array_equal(shown(panner, texture("moss")), texture("moss").render(48))
    assert context.error == "GL_NO_ERROR"
    assert HostState(context)._get(POLYGON_MODE) == (0x1B01 if wireframe else 0x1B02)
    panner.close()


def test_a_refused_query_does_not_defeat_the_fallback(context):
    panner = Panner(context)
    refuse_polygon_mode(panner)

    def no_room(*_):
        raise DriverError("OpenGL ran out of memory")

    panner._backend.table = no_room
    with pytest.warns(TexsynthWarning, match="NumPy.*out of memory"):
        pixels = shown(panner, texture("moss").replace(backend="auto"))
    np.testing.assert_array_equal(pixels, texture("moss").render(48))
    panner.close()


def test_a_hosts_state_changes_no_pixel_and_is_put_back(context):
    def gl(name, *arguments):
        ctypes.CFUNCTYPE(None, *[ctypes.c_size_t] * len(arguments))(address(context, name))(
            *arguments
        )

    def get(name):
        values = (ctypes.c_int * 2)()
        gl("glGetIntegerv", name, ctypes.addressof(values))
        return values[0]

    sampler = context.sampler(filter=(moderngl.LINEAR, moderngl.LINEAR))
    buffer = context.buffer(reserve=16)
    for unit in range(16):
        sampler.use(unit)
    context.wireframe = True
    gl("glEnable", 0x0BF2)  # GL_COLOR_LOGIC_OP
    gl("glLogicOp", 0x150C)  # GL_COPY_INVERTED
    gl("glPixelStorei", 0x0CF2, 3)  # GL_UNPACK_ROW_LENGTH
    gl("glPixelStorei", 0x0D04, 1)  # GL_PACK_SKIP_PIXELS
    gl("glBindBuffer", 0x88EC, buffer.glo)  # GL_PIXEL_UNPACK_BUFFER
    panner = Panner(context)
    image, (left, top), _, dtype = panner.view(texture("moss"), 48)
    assert [get(name) for name in (0x0BF2, 0x0CF2, 0x88EF)] == [1, 3, buffer.glo]
    gl("glActiveTexture", 0x84C0)
    assert get(0x8919)  # GL_SAMPLER_BINDING
    gl("glPixelStorei", 0x0D04, 0)
    shown = np.frombuffer(image.read(), dtype).reshape(image.height, image.width, -1)
    np.testing.assert_array_equal(shown[-top:, -left:][:48, :48, :3], texture("moss").render(48))
    panner.close()

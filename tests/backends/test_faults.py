"""A failure of OpenGL is noticed wherever it comes, and never changes the picture."""

import ctypes
import shutil
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import moderngl
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.samples import clouds, read
from texsynth_gl import Panner, TexsynthError, TexsynthWarning, Texture, resources
from texsynth_gl.engine import maps, selection
from texsynth_gl.engine.gl import contexts, faults, headless
from texsynth_gl.engine.gl.headless import Worker
from texsynth_gl.engine.gl.targets import RenderTarget

SIZE = 90, 70
# The calls that moderngl doesn't check.
CALLS = [(moderngl.Context, "texture"), (moderngl.VertexArray, "render")]
CALLS += [(moderngl.Framebuffer, "read_into")]


@pytest.fixture(scope="module")
def original():
    texture = Texture(clouds(48, 40), backend="gl", search="kcoherence")
    texture.render(8)  # so that the driver's trial is over
    return texture


@pytest.fixture(scope="module")
def right(original):
    return original.replace(backend="cpu").render(SIZE)


@pytest.fixture
def spoil(monkeypatch):
    """From its `first` call on, a method is followed by one that the driver really refuses."""
    texture = moderngl.Context.texture

    def arrange(owner, name, first=1):
        method, calls = getattr(owner, name), []

        def spoilt(self, *arguments, **options):
            result = method(self, *arguments, **options)
            calls.append(name)
            if len(calls) >= first:
                texture(getattr(self, "ctx", self), (1 << 20, 1), 1)
            return result

        monkeypatch.setattr(owner, name, spoilt)

    return arrange


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call[1])
def test_an_error_ends_gl_and_auto_finishes_on_numpy(call, original, right, spoil, monkeypatch):
    monkeypatch.setattr(maps, "_TILE_PIXELS", 50)
    spoil(*call, first=3)
    auto, strict = original.replace(backend="auto"), original.replace()
    with pytest.warns(TexsynthWarning, match="NumPy.*GL_INVALID_VALUE") as said:
        assert_array_equal(auto.render(SIZE), right)
        assert_array_equal(auto.render(SIZE), right)
    assert (len(said), auto.backend) == (1, "cpu")
    with pytest.raises(TexsynthError, match="OpenGL failed while"):
        strict.render(SIZE)
    monkeypatch.undo()
    assert_array_equal(strict.render(SIZE), right)  # nothing spoilt was kept


@pytest.mark.linux
def test_running_out_of_memory_is_named():
    backend = selection.opengl()
    with pytest.raises(TexsynthError, match=r"out of memory.*16384×16384"):
        # Over llvmpipe's limit for one texture, so nothing is allocated.
        backend.run(lambda: RenderTarget(backend.context, (16384, 16384), 4, np.dtype("u4")))


def test_an_image_over_the_drivers_limit_goes_to_numpy(original, right, monkeypatch):
    monkeypatch.setattr(selection.opengl(), "max_side", 60)
    with pytest.warns(TexsynthWarning, match="limit of 60"):
        assert_array_equal(original.replace(backend="auto").render(SIZE), right)


def test_an_export_that_fails_half_way_is_whole_or_absent(original, right, spoil, tmp_path):
    spoil(moderngl.Framebuffer, "read_into", first=5)
    with pytest.warns(TexsynthWarning, match="NumPy") as said:
        tiles = original.replace(backend="auto").export(tmp_path / "tiles", SIZE, tile_size=32)
    assert len(said) == 1 and tiles
    last = max((tmp_path / "tiles").glob("*.png"))
    assert_array_equal(read(last), right[64:, 64:])
    with pytest.raises(TexsynthError, match="OpenGL"):
        original.export(tmp_path / "out.png", SIZE)
    assert [path.name for path in tmp_path.iterdir()] == ["tiles"]


def test_samples_survive_the_loss_of_their_cached_tiles(original, right, spoil):
    auto = original.replace(backend="auto")
    auto.sample([(3, 5)])
    spoil(moderngl.VertexArray, "render")
    with pytest.warns(TexsynthWarning, match="NumPy"):
        assert_array_equal(auto.sample([(3, 5), (80, 66)]), right[[5, 66], [3, 80]])


def test_threads_that_fail_together_warn_once(original, right, spoil):
    auto = original.replace(backend="auto")
    assert auto.backend == "gl"
    spoil(moderngl.VertexArray, "render")
    with pytest.warns(TexsynthWarning) as said, ThreadPoolExecutor(3) as pool:
        for pixels in pool.map(auto.render, [SIZE] * 3):
            assert_array_equal(pixels, right)
    assert len(said) == 1


def test_a_shader_that_does_not_compile_goes_to_numpy(original, right, tmp_path, monkeypatch):
    shutil.copytree(resources.folder("shaders"), tmp_path / "shaders")
    (tmp_path / "shaders" / "correct.frag").write_text("#version 330 core\nnonsense;\n")
    monkeypatch.setattr(resources, "folder", lambda folder: tmp_path / folder)
    monkeypatch.setattr(selection.opengl(), "_shaders", {})
    monkeypatch.setattr(selection.opengl(), "_trusted", {})
    with pytest.warns(TexsynthWarning, match="cannot compile correct.frag:2"):
        assert_array_equal(original.replace(backend="auto").render(SIZE), right)


@pytest.mark.linux
def test_a_context_that_dies_silently_is_noticed(original, right, monkeypatch):
    """With no context current, every call is ignored and no error is set, as after a reset."""
    doomed = Worker()
    backend = doomed.call(lambda: headless.HeadlessDevice(doomed))
    monkeypatch.setattr(selection, "opengl", lambda: backend)
    auto, read_into = original.replace(backend="auto"), moderngl.Framebuffer.read_into
    auto.render(8)

    def too_late(*arguments, **options):
        ctypes.CDLL("libEGL.so.1").eglReleaseThread()
        read_into(*arguments, **options)

    monkeypatch.setattr(moderngl.Framebuffer, "read_into", too_late)
    with pytest.warns(TexsynthWarning, match="context was lost"):
        assert_array_equal(auto.render(SIZE), right)
    with pytest.raises(TexsynthError, match="OpenGL"), original.replace() as strict:
        strict.render(SIZE)


def test_a_context_that_reports_its_loss_for_ever_is_noticed():
    with pytest.raises(TexsynthError, match="context was lost"):
        faults.take_flags(SimpleNamespace(error="GL_CONTEXT_LOST"))


@pytest.fixture
def panner():
    context = contexts.create()
    yield Panner(context)
    context.release()


def shown(panner, texture):
    image, (x, y), channels, dtype = panner.view(texture, SIZE)
    pixels = np.frombuffer(image.read(), dtype).reshape(image.height, image.width, -1)
    return pixels[-y:, -x:][: SIZE[1], : SIZE[0], :channels]


def test_a_panner_is_not_blamed_for_its_hosts_errors(panner, original, right):
    panner._backend.context.texture((1 << 20, 1), 1)
    assert_array_equal(shown(panner, original), right)


def test_a_panner_goes_on_with_numpy(panner, original, right, monkeypatch):
    def no_room(*_):
        raise faults.DriverError("OpenGL ran out of memory")

    monkeypatch.setattr(panner._backend, "table", no_room)
    with pytest.raises(TexsynthError, match="out of memory"):
        panner.view(original, SIZE)
    auto = original.replace(backend="auto")
    with pytest.warns(TexsynthWarning, match="NumPy") as said:
        panner.view(auto.replace(seed=9), SIZE, (-5, 0))
        panner.view(auto, SIZE, (-5, 3))
        assert_array_equal(shown(panner, auto), right)
    assert len(said) == 1
    monkeypatch.undo()
    panner.view(Texture(clouds(40, 40), search="kcoherence"), 8)
    assert panner._store.backend is panner._backend

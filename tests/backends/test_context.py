"""Memory, threads, forks, devices and the host program."""

import ctypes
import gc
import inspect
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import MagicMock, patch

import moderngl
import numpy as np
import pytest

from tests.samples import clouds, texture
from texsynth_gl import Texture
from texsynth_gl.engine import selection
from texsynth_gl.engine.gl import contexts
from texsynth_gl.engine.gl.headless import Worker

LIBRARIES = {"win32": "opengl32", "darwin": "/System/Library/Frameworks/OpenGL.framework/OpenGL"}


def live_textures():
    """Asks the driver itself."""
    gc.collect()
    backend = selection.opengl()
    backend.run(lambda: None)
    is_texture = ctypes.CDLL(LIBRARIES.get(sys.platform, "libGL.so.1")).glIsTexture
    is_texture.restype = ctypes.c_bool
    return backend.run(lambda: sum(map(is_texture, range(1, 50_000))))


@pytest.mark.parametrize("close", [True, False])
def test_gl_memory_is_released(close):
    # This uploads the constants that stay, and frees the spare surfaces that other tests have left.
    with Texture(clouds(64, 64, seed=1), backend="gl") as first:
        first.render(50)
    selection.opengl().release([])
    before = live_textures()
    made = Texture(clouds(64, 64), backend="gl", search="walk", maps={"a": clouds(32, 32)})
    made.render(100, map="a", level=1)
    made.sample([(0, 0), (900, 900)])
    assert live_textures() > before
    if close:
        made.close()
    else:
        del made
    selection.opengl().release([])  # the spare surfaces, which are no texture's own
    assert live_textures() == before


def test_surfaces_that_were_dropped_in_a_cycle_can_be_used_again():
    photo = clouds(64, 64, seed=2)
    cycle = [Texture(photo, backend="gl")]
    cycle.append(cycle)
    expected = cycle[0].render(90)
    del cycle
    gc.collect()
    for _ in range(2):
        np.testing.assert_array_equal(Texture(photo, backend="gl").render(90), expected)


def test_a_closed_texture_still_renders():
    with Texture(clouds(40, 40), backend="gl") as made:
        first = made.render(60)
    np.testing.assert_array_equal(made.render(60), first)


def test_several_textures_render_from_several_threads():
    jobs = [(name, x) for x in range(0, 900, 300) for name in ("moss", "cells", "terrain")]

    def render(job):
        return texture(job[0]).render(90, (job[1], 0))

    with ThreadPoolExecutor(4) as pool:
        for job, pixels in zip(jobs, pool.map(render, jobs), strict=True):
            np.testing.assert_array_equal(pixels, render(job))


def test_a_texture_can_be_pickled():
    made = texture("moss", seed=4)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(made)).render(50), made.render(50))


FORK = """
import os, numpy, texsynth_gl
made = texsynth_gl.Texture(numpy.eye(16, dtype="uint8"), backend="gl")
made.render(8)
if os.fork() == 0:
    try:
        made.render(8)
    except texsynth_gl.TexsynthError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.linux
def test_a_forked_child_gets_an_error_and_does_not_hang():
    assert b"spawn" in subprocess.check_output([sys.executable, "-c", FORK], timeout=60)


def test_the_hosts_default_context_stays(monkeypatch):
    for hosts in (object(), None):
        monkeypatch.setattr(moderngl._store, "default_context", hosts)
        worker = Worker()
        context = worker.call(contexts.create)
        assert moderngl._store.default_context is hosts
        assert hosts is None or moderngl.get_context() is hosts
        worker.call(context.release)


def test_on_windows_an_idle_worker_answers_messages(monkeypatch):
    """With a stand-in for Windows, whose calls wait on one bell for both jobs and messages."""
    windows, bell, answered = MagicMock(), threading.Semaphore(0), threading.Event()
    messages = []
    windows.CreateEventW.return_value = 1
    windows.SetEvent = lambda _: bell.release()
    windows.MsgWaitForMultipleObjects = lambda *_: bell.acquire()
    windows.PeekMessageW = lambda *_: messages and messages.pop()
    windows.DispatchMessageW = lambda _: answered.set()
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: windows, raising=False)
    names = {}
    with patch.object(sys, "platform", "win32"):
        exec(inspect.getsource(inspect.getmodule(Worker)), names)
    worker = names["Worker"]()
    assert worker.call(lambda: 7) == 7
    messages.append("broadcast")
    bell.release()
    assert answered.wait(60)


if sys.platform == "win32":  # only there has a context a window

    def test_the_hidden_window_answers_messages():
        texture("moss").render(8)
        user = ctypes.WinDLL("user32")
        user.FindWindowW.restype = ctypes.c_void_p
        window = ctypes.c_void_p(user.FindWindowW("glcontext", None))
        assert window and user.SendMessageTimeoutW(window, 0, None, None, 0, 20_000, None)

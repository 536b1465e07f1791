"""What only a process of its own can show: pipes, signals, and machines that lack things."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from tests.samples import read, texsynth, texture, without_opengl

SMALL = ("render", "photo.png", "-o", "out.png", "--size", "64")
ENDLESS = ("render", "photo.png", "-o", "out.png", "--size", "2048x900000")

hides_opengl = pytest.mark.skipif(sys.platform == "darwin", reason="its OpenGL can't be hidden")
unix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals, limits or a terminal")


def finished(call, **options):
    return subprocess.run(**call, capture_output=True, timeout=120, **options)


@contextmanager
def running(**options):
    """A process that is killed, and fails the test, if it hangs."""
    with subprocess.Popen(**options) as process:
        hung = threading.Event()
        watchdog = threading.Timer(120, lambda: (hung.set(), process.kill()))
        watchdog.start()
        try:
            yield process
            process.wait()
        finally:
            watchdog.cancel()
            process.kill()
    assert not hung.is_set(), "the process hung"


def test_standard_input_to_standard_output(folder):
    photo = Path("photo.png").read_bytes()
    done = finished(texsynth("render", "-", "-o", "-", "--size", "64"), input=photo)
    assert (done.returncode, done.stderr) == (0, b"")
    Path("piped.png").write_bytes(done.stdout)
    np.testing.assert_array_equal(read("piped.png"), texture("pebbles").render(64))


def test_a_reader_that_leaves_early_causes_no_traceback(folder):
    call = texsynth("render", "photo.png", "-o", "-", "-q")
    with running(**call, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(8)
        process.stdout.close()
        said = process.stderr.read().decode()
    assert (process.returncode, said.count("\n")) == (1, 1), said


@hides_opengl
def test_without_opengl_one_line_says_what_to_install(folder):
    done = finished(texsynth(*SMALL, **without_opengl()), text=True)
    assert done.returncode == 0
    assert done.stderr.count("\n") == 1 and "NumPy" in done.stderr and "install" in done.stderr
    np.testing.assert_array_equal(read("out.png"), texture("pebbles").render(64))


@hides_opengl
def test_the_gl_back_end_never_falls_back(folder):
    done = finished(texsynth(*SMALL, "--backend", "gl", **without_opengl()), text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "OpenGL" in done.stderr and not Path("out.png").exists()


def test_a_home_that_takes_no_files_still_works(folder):
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(folder / "photo.png" / "home"))
    done = finished(texsynth(*SMALL, TEXSYNTH_CACHE="", **nowhere))
    assert done.returncode == 0 and b"Traceback" not in done.stderr
    assert read("out.png").shape == (64, 64, 3)


@unix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_stopping_an_export_leaves_the_old_file(folder, stop):
    Path("out.png").write_bytes(b"yesterday's work")
    with running(
        **texsynth(*ENDLESS),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "s left" in process.stderr.readline()
        process.send_signal(getattr(signal, stop))
        said = process.stderr.read()
    assert Path("out.png").read_bytes() == b"yesterday's work"
    if stop != "SIGKILL":
        assert process.returncode == 1 and "interrupted" in said and "Traceback" not in said
        assert not list(folder.glob(".*"))


@unix
def test_a_full_disk_leaves_the_old_file(folder):
    import resource

    Path("out.png").write_bytes(b"yesterday's work")
    done = finished(
        texsynth(*SMALL[:-1], "1024", MESA_SHADER_CACHE_DISABLE="true"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
    )
    assert done.returncode == 1 and b"cannot write out.png" in done.stderr
    assert Path("out.png").read_bytes() == b"yesterday's work"
    assert not list(folder.glob(".*"))


@unix
def test_a_terminal_shows_a_bar_with_the_name_as_typed(folder):
    screen, terminal = os.openpty()
    call = texsynth(*ENDLESS, "-o", "[red]a.png", TERM="xterm", COLUMNS="100")
    shown, deadline = b"", time.monotonic() + 60
    with running(**call, stderr=terminal) as process:
        os.close(terminal)
        with suppress(OSError):
            while b"%" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096)
        process.terminate()
    os.close(screen)
    assert b"[red]a.png" in shown and b"%" in shown

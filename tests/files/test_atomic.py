import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import atomic_file, check_writable

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permissions")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.png"
    path.write_bytes(b"old")
    return path


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with atomic_file(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


def test_an_interrupt_leaves_no_trace(old):
    with pytest.raises(KeyboardInterrupt), atomic_file(old) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


@posix
def test_permissions_are_the_usual_ones_or_those_of_the_replaced_file(old):
    new = old.with_name("n" * 255)
    usual = old.stat().st_mode
    old.chmod(0o640)
    for path in (old, new):
        with atomic_file(path, sync=False):
            pass
    assert new.stat().st_mode == usual
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


@posix
def test_a_link_is_written_through(old):
    link = old.with_name("link")
    link.symlink_to(old)
    with atomic_file(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"


@posix
def test_a_pipe_is_fed_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    if sys.platform != "win32":  # For the type checker.
        os.mkfifo(pipe)
    check_writable(pipe)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        with atomic_file(pipe) as file:
            file.write(b"mew")
            file.seek(0)
            file.write(b"n")
    assert received.result() == b"new"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent/a.png", "does not exist"),
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("old.png/a.png", "cannot write"),
        ("n" * 300, "cannot write"),
        ("a\0.png", "cannot write"),
    ],
)
def test_a_bad_place_is_refused(old, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(f"{old.parent}/{name}")


@pytest.mark.skipif(os.name != "nt", reason="other systems take these names")
@pytest.mark.parametrize("name", ["ab:c.png", "a?.png"])
def test_a_name_that_windows_refuses(tmp_path, name):
    with pytest.raises(InputError, match="Windows takes no name"):
        check_writable(tmp_path / name)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_folder_closed_even_to_root_is_refused():
    with pytest.raises(InputError, match="takes no new files"):
        check_writable("/proc/out.png")


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_not_overwritten_under_another_name(old, link):
    alias = old.with_name("alias.png")
    link(old, alias)
    check_writable(alias, [old.with_name("absent.png")])
    with pytest.raises(InputError, match=r"overwrite the input .*old\.png"):
        check_writable(alias, [old])
    assert sorted(old.parent.iterdir()) == [alias, old]

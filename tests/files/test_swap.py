"""Sets of files, on a system that refuses to move a file that is open, as Windows does."""

import errno
import itertools
import os
from pathlib import Path

import numpy as np
import pytest

from texsynth_gl.errors import InputError, TexsynthError
from texsynth_gl.files import swap
from texsynth_gl.files.atomic import atomic_file, check_writable, file_set
from texsynth_gl.files.write import write_picture

OLD = {"a": b"old a", "c": b"old c"}
NEW = dict.fromkeys("abc", b"new")


@pytest.fixture(params=[True, False], ids=["link", "move aside"])
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setattr(swap, "KEEPS_BY_LINK", request.param)
    monkeypatch.setattr(swap, "PATIENCE_SECONDS", 0)
    for name, data in OLD.items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


@pytest.fixture
def before_renames(monkeypatch):
    def install(hook):
        def replace(source, target):
            hook(source.name, target.name)
            os.replace(source, target)  # noqa: PTH105

        monkeypatch.setattr(Path, "replace", replace)

    return install


def holding(name, times=10**9):
    tries = itertools.count()

    def hook(*names):
        if name in names and next(tries) < times:
            raise PermissionError(errno.EACCES, "Access is denied")

    return hook


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write_set(folder, names="abc"):
    with file_set() as group:
        for name in names:
            with atomic_file(folder / name, sync=False, group=group) as file:
                file.write(b"new")


def test_nothing_changes_until_the_set_is_whole(folder):
    with pytest.raises(KeyboardInterrupt), file_set() as group:
        write_picture(folder / "a", np.eye(2, dtype="u1"), format="png", group=group)
        assert (folder / "a").read_bytes() == OLD["a"]
        raise KeyboardInterrupt
    assert contents(folder) == OLD
    write_set(folder)
    assert contents(folder) == NEW


@pytest.mark.parametrize(("names", "held"), [("abc", "a"), ("abc", "c"), ("c", "c")])
def test_a_held_file_leaves_the_old_set(folder, before_renames, names, held):
    before_renames(holding(held))
    with pytest.raises(TexsynthError, match=f"{held}: another program has it open"):
        write_set(folder, names)
    assert contents(folder) == OLD


def test_a_held_file_is_found_before_the_work(folder, before_renames):
    before_renames(holding("c"))
    check_writable(folder / "a")
    with pytest.raises(InputError, match="c: another program has it open"):
        check_writable(folder / "c")
    assert contents(folder) == OLD


def test_a_file_that_is_held_briefly_is_waited_for(folder, before_renames):
    before_renames(holding("c", times=3))
    check_writable(folder / "c")
    before_renames(holding("c", times=3))
    write_set(folder)
    assert contents(folder) == NEW


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.EIO, "Input/output error")])
def test_a_failure_at_any_step_is_rolled_back(folder, before_renames, error):
    for step in range(3 if swap.KEEPS_BY_LINK else 5):

        def hook(*_, countdown=itertools.count(step, -1)):  # noqa: B008
            if next(countdown) == 0:
                raise error

        before_renames(hook)
        with pytest.raises((KeyboardInterrupt, TexsynthError)):
            write_set(folder)
        assert contents(folder) == OLD


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(folder, before_renames):
    def hook(source, target):
        if "c" in (source, target) or source.endswith("-old"):
            raise PermissionError

    before_renames(hook)
    with pytest.raises(TexsynthError, match="a could not be put back") as caught:
        write_set(folder)
    (kept,) = folder.glob(".a.*")
    assert kept.name in str(caught.value)
    assert kept.read_bytes() == OLD["a"]


@pytest.mark.skipif(os.name != "nt", reason="only Windows holds an open file")
@pytest.mark.parametrize("folder", [False], ids=["move aside"], indirect=True)
def test_a_file_that_is_really_open(folder):
    with (folder / "c").open("rb"):
        with pytest.raises(InputError, match="another program has it open"):
            check_writable(folder / "c")
        with pytest.raises(TexsynthError, match="no file was changed"):
            write_set(folder)
    assert contents(folder) == OLD

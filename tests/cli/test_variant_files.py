"""`render --variants`."""

from pathlib import Path

import numpy as np
import pytest

from tests.samples import read

LINE = "render photo.png --map height.png --size 128 --scale 0.5"


def test_variants_are_numbered_tiles_that_join_in_every_file(command):
    command(f"{LINE} -o W.png --variants 2 --preset unreal --mipmaps --save-scene W.texsynth")
    for ending in ("BC", "N", "ORM", "H", "N_mip1"):
        one, other = (read(f"T_W_{number}_{ending}.png") for number in (0, 1))
        assert np.array_equal(one[(0, -1), :], other[(0, -1), :]), ending
        assert np.array_equal(one[:, (0, -1)], other[:, (0, -1)]), ending
        assert not np.array_equal(one, other)
    command(f"{LINE} -o plain.png --tile both")
    command("render W.texsynth -o again.png --variant 1")
    assert np.array_equal(read("plain.png"), read("T_W_0_BC.png"))
    assert np.array_equal(read("again.png"), read("T_W_1_BC.png"))


@pytest.mark.parametrize("name", ["W_1.png", "T_W_1_N.png"])
def test_no_variant_is_written_if_one_would_replace_a_file_of_the_users(command, name):
    Path(name).write_text("mine")
    preset = " --preset unreal" * name.startswith("T")
    assert name in command(f"{LINE} -o W.png --variants 2{preset}", 2).err
    assert [path.read_text() for path in Path().glob("*W_*")] == ["mine"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o -", "name a file"),
        ("-o W.png --tile off", "--tile can't be off"),
        ("-o W.png --origin 5,0", "multiples of 128"),
        ("-o W.png --variant 65535", "--variant can't be 65536"),
    ],
)
def test_variants_that_would_not_join_are_refused(command, flags, words):
    assert words in command(f"{LINE} {flags} --variants 2", 2).err
    assert not list(Path().glob("W*"))

"""A real Dask cluster of two processes, on loopback."""

import logging
import os
import signal
import socket
import subprocess

import distributed
import numpy as np
import pytest

from tests.samples import asset, asset_path, read, resized, texsynth, texture
from texsynth_gl import InputError
from texsynth_gl.export import cluster, run

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def made(monkeypatch):
    monkeypatch.setattr(run, "_BAND_HEIGHT", 16)
    maps = {"half": resized(asset("moss"), 128, 128)}
    return texture("bricks").replace(maps=maps, size=(100, 380), origin=(-51, 20))


@pytest.mark.parametrize("kill", [False, True])
def test_files_equal_those_of_one_process(client, made, tmp_path, kill):
    client.wait_for_workers(2)
    doomed = list(client.run(os.getpid).values())[:kill]

    def progress(share):
        if share > 0.2 and doomed:
            os.kill(doomed.pop(), signal.SIGKILL)

    alone = made.export(tmp_path / "a.png")
    with distributed.get_task_stream(client) as stream:
        spread = made.export(
            tmp_path / "b.png", scheduler=client.scheduler.address, progress=progress
        )
    assert not doomed and len(stream.data) >= 20
    assert [path.read_bytes() for path in spread] == [path.read_bytes() for path in alone]


def test_a_preset_is_packed_alike(client, tmp_path):
    maps = {"ao": resized(asset("moss")[..., 0], 128, 128), "gloss": asset("cells")[..., 0]}
    made = texture("bricks").replace(maps=maps, size=(90, 70))
    alone = made.export(tmp_path / "a.png", preset="unity")
    spread = made.export(tmp_path / "b.png", preset="unity", scheduler=client.scheduler.address)
    assert [path.read_bytes() for path in spread] == [path.read_bytes() for path in alone]


@pytest.mark.parametrize("name", [None, "half"])
def test_a_lazy_array_equals_the_render(client, made, name):
    lazy = made.to_dask((151, 100), map=name, chunk=75)
    assert lazy.shape == made.render((151, 100), map=name).shape
    np.testing.assert_array_equal(client.compute(lazy).result(), made.render((151, 100), map=name))


def test_a_huge_lazy_array_computes_only_what_is_sliced(made):
    corner = made.to_dask(200_000, (0, 0), chunk=1000)[-30:, -40:].compute(scheduler="threads")
    np.testing.assert_array_equal(corner, made.render((40, 30), (199_960, 199_970)))


def test_the_command_starts_a_local_cluster(tmp_path):
    flags = "-o", tmp_path / "a.png", "--size", "90x1100", "--scheduler", "local", "-q"
    done = subprocess.run(**texsynth("render", asset_path("moss"), *flags), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    np.testing.assert_array_equal(read(tmp_path / "a.png"), texture("moss").render((90, 1100)))


def test_an_address_where_nothing_answers(made, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            made.export(tmp_path / "a.png", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    with pytest.raises(InputError, match="is not an address"):
        made.export(tmp_path / "a.png", scheduler="")
    assert not list(tmp_path.iterdir())

"""The three.js module and its demo page, in headless Chromium."""

import os
import queue
import re
import shutil
import signal
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.samples import read
from tools.surfaces import decibels

HERE = Path(__file__).parent
THREE = HERE.parent / "node_modules" / "three"
CHROMIUM = (
    *("chromium", "--headless", "--no-sandbox", "--window-size=640,480"),
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"),
    *("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
)


def visit(folder, page):
    """Serves the folder until the page posts to /done. What else it posts is saved as a file."""
    shutil.copytree(THREE / "build", folder / "three")
    shutil.copy(HERE / "report.js", folder)
    verdicts = queue.Queue()

    class Handler(SimpleHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if self.path == "/done":
                verdicts.put(body.decode())
            else:
                (folder / Path(self.path).name).write_bytes(body)
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/{page}"
        command = [*CHROMIUM, f"--user-data-dir={folder / 'profile'}", address]
        with subprocess.Popen(
            command, stderr=subprocess.DEVNULL, start_new_session=True
        ) as browser:
            try:
                assert verdicts.get(timeout=240) == ""
            finally:
                os.killpg(browser.pid, signal.SIGKILL)
                server.shutdown()


def test_the_material_draws_what_render_does(stage):
    stage.export("threejs")
    stage.export("threejs", "triplanar")
    stage.export("threejs", "object")
    layered, live = stage.export_layered("threejs"), stage.export_live("threejs")
    shutil.copy(HERE / "draw.html", stage.folder)
    visit(stage.folder, "draw.html")
    assert stage.score("three.js at 1:1", "near") >= 45
    assert stage.score("three.js at 1:8", "far") >= 40
    assert stage.score("three.js, lit, beside baked maps", "lit", "baked_without_tangents") >= 40
    assert stage.score("three.js, with glTF's v", "gltf_lit", "baked_without_tangents") >= 40
    assert stage.score("three.js, with glTF's tangents", "tangents_lit", "baked_lit") >= 40
    assert stage.score("three.js, with overlays", "layered", layered) >= 40
    for name in ("painted", "sloped", "numbered"):
        assert stage.score(f"three.js, a live overlay, {name}", name, live) >= 42
    assert stage.score("three.js, an object that has moved", "moved", "baked_lit") >= 40
    stage.check_sides("three.js")


@pytest.mark.parametrize("mapping", ["uv", "planar"])
def test_the_demo_flies_over_the_ground_and_switches_to_plain_tiling(stage, mapping):
    page = stage.export("threejs", mapping) / "index.html"
    version = re.search(r'"version": "(.*?)"', (THREE / "package.json").read_text("utf-8"))[1]
    text, found = re.subn(rf"https://\S*three@{version}/build", "/three", page.read_text("utf-8"))
    assert found == 1, "the page and package.json name different releases of three.js"
    page.write_text(text + '<script type="module" src="/watch_demo.js"></script>', "utf-8")
    shutil.copy(HERE / "watch_demo.js", stage.folder)
    visit(stage.folder, f"{page.parent.name}/index.html")

    ours, plain, later = (
        read(stage.folder / f"{n}.png")[..., :3] for n in ("ours", "plain", "later")
    )
    ground = slice(len(ours) // 2, None)
    assert ours[0].std(0).max() == 0, "the top is sky"
    assert ours[ground].std((0, 1)).min() > 10
    assert ours[ground].mean() == pytest.approx(plain[ground].mean(), rel=0.1)
    assert decibels(ours[ground], plain[ground]) < 25
    assert decibels(ours[ground], later[ground]) < 25

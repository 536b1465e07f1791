"""One surface, exported for an engine, beside the same tile as baked pictures."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from tests.export.sides import SIDES
from tests.samples import asset, asset_path, clouds, read
from texsynth_gl import Overlay, Texture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.filters import shrink
from tools.surfaces import decibels

SIZE = 512, 256


class Stage(NamedTuple):
    """`folder` has the baked maps, and the export goes into its subfolder surface/."""

    texture: Texture
    folder: Path

    def export(self, engine, mapping="uv"):
        """A projected surface goes into a folder of the mapping's name, with a prefix."""
        folder, prefix = (
            (self.folder / "surface", None) if mapping == "uv" else (self.folder / mapping, "floor")
        )
        self.texture.export_shader(folder, engine=engine, mapping=mapping, prefix=prefix)
        return folder

    def export_layered(self, engine):
        """Three materials, into the subfolder layered/. Returns what a render makes of them."""
        moss = Texture(asset("moss"), maps={"height": clouds(256, 256, 1)})
        ramp = np.tile(np.arange(512) // 2, (256, 1)).astype(np.uint8)
        overlays = [Overlay(moss, ramp), Overlay(moss, amount=0.2, high_first=True, seed=5)]
        layered = self.texture.replace(overlays=overlays)
        layered.export_shader(self.folder / "layered", engine=engine)
        return layered.render()

    def export_live(self, engine):
        """A live overlay, into the subfolder live/. Returns a render of it at a share of 0.4."""
        moss = Texture(asset("moss"), maps={"height": clouds(256, 256, 1)})
        live, fixed = (
            self.texture.replace(overlays=[Overlay(moss, amount=amount, live=True)])
            for amount in (0.1, 0.4)
        )
        live.export_shader(self.folder / "live", engine=engine)
        return fixed.render()

    def check_sides(self, host):
        """The host drew each of SIDES, with its camera and light turned along."""
        for n in range(len(SIDES)):
            assert (
                self.score(
                    f"{host}, triplanar side {n}, beside baked maps", f"side{n}", "baked_lit"
                )
                >= 40
            )

    def score(self, what, drawn, wanted=None):
        """Against `render`, shrunk to fit, unless another picture is `wanted`. -s prints it."""
        drawn, wanted = (
            read(self.folder / f"{one}.png") if isinstance(one, str) else one
            for one in (drawn, self.texture.render() if wanted is None else wanted)
        )
        assert wanted[..., :3].std((0, 1)).min() > 10, "there is nothing to see"
        score = decibels(drawn[..., :3], shrink(wanted[..., :3], len(wanted) // len(drawn)))
        print(f"\n{what}: {score:.1f} dB")
        return score


@pytest.fixture(scope="session")
def surface():
    color = asset("pebbles")
    maps = {"normal": asset_path("maps/pebbles_normal"), "roughness": 255 - color[..., 1] // 2}
    maps["height"] = (asset("maps/pebbles_height") >> 8).astype(np.uint8)
    return Texture(
        color,
        maps=maps,
        shapes="grain",
        tile=SIZE,
        flips=True,
        turns=True,
        origin=(40, -24),
        derive=False,
    )


@pytest.fixture
def stage(surface, tmp_path):
    for name in (None, "normal"):
        write_picture(tmp_path / f"baked_{name or 'color'}.png", surface.render(map=name))
    write_picture(tmp_path / "baked_roughness.png", surface.render(map="roughness"))
    (tmp_path / "sides.json").write_text(json.dumps(SIDES))
    return Stage(surface, tmp_path)

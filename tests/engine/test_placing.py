"""A cell's patch depends on the cells around it, and never on the window."""

import pytest

from tests.samples import clouds
from texsynth_gl import Texture
from texsynth_gl.engine.layout import placing
from texsynth_gl.engine.stages import with_inputs
from texsynth_gl.engine.stores import computed
from texsynth_gl.image.geometry import Rect
from texsynth_gl.texture import source_of

CELLS = Rect(-6, -6, 36, 36)


def groups_agree(tile):
    source = source_of(Texture(clouds(64, 64), shapes="grain", tile=tile, backend="gl"))
    stages = with_inputs(source.maps.sheets())
    stage = next(one for one in stages if isinstance(one, placing.PlacementStage))

    def check():
        whole = computed(source.backend, stage, CELLS)
        parts = CELLS.split(3, 3)
        return all(
            (computed(source.backend, stage, p) == whole[p.within(CELLS)]).all() for p in parts
        )

    return source.backend.run(check)


@pytest.mark.parametrize("tile", [(0, 0), (170, 100)], ids=["endless", "with short groups"])
def test_a_few_cells_are_placed_as_they_are_among_many(tile):
    assert groups_agree(tile)


@pytest.mark.parametrize("margins", [((0, 2), (0, 1)), ((1, 1), (0, 1)), ((1, 2), (0, 0))])
def test_any_narrower_margin_would_be_caught(margins, monkeypatch):
    monkeypatch.setattr(placing, "_MARGINS", margins)
    assert not groups_agree((0, 0))

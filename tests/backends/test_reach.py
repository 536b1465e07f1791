"""A form's trial reaches every branch that real work does, so a miscompiled one can't slip by."""

from functools import cache

import pytest

from tests.backends import scenes
from tests.backends.mutants import BreakableDriver
from tests.samples import effort
from texsynth_gl.engine import selection
from texsynth_gl.engine.backend import CPUBackend
from texsynth_gl.engine.gl import trust
from texsynth_gl.engine.passes.cut import CutVariant

# Scenes that call for every pass between them. All of `scenes.NAMES` would take twice as long.
VARIED = [
    *("three features", "tiny", "scaled", "edited", "controls", "labelled", "inpainted"),
    *("v3-things", "v3-joints", "v3-heap", "v3-lines", "v3-boards", "v3-planks", "v3-mixed"),
    *("v3-turns", "v3-layers", "v2-maps", "v1-floats", "v1-pixel-art"),
]


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        driver = BreakableDriver.start(tmp_path_factory.mktemp("shaders"), patch)
        patch.setattr(selection, "opengl", lambda: driver)
        yield driver


@cache
def unnoticed(driver, variant, size):
    """The mutants with which the variant still passes its trial."""
    right = variant.trial(CPUBackend(), size)

    def passes(*mutants):
        with driver.breaking([(variant, mutant) for mutant in mutants]):
            return scenes.same([driver.run(lambda: driver.on_trial(variant, size))], [right])

    assert passes()
    return [(variant, mutant) for mutant in driver.mutants_of(variant) if passes(mutant)]


def harmful(mutants, spoil):
    """Those that `spoil` the work, found by halving: as a rule one try shows that none does."""
    if not mutants or not spoil(mutants):
        return []
    if len(mutants) == 1:
        return mutants
    half = len(mutants) // 2
    return harmful(mutants[:half], spoil) + harmful(mutants[half:], spoil)


@pytest.mark.linux
def test_a_cut_that_ignores_pins_spoils_features_and_fails_its_trial(driver):
    render = scenes.renderer("three features")
    driver.used.clear()
    right = render("gl")
    (cut,) = (variant for variant in driver.used if isinstance(variant, CutVariant))
    mutants = [(cut, one) for one in driver.mutants_of(cut) if one.file == "packing.glsl"]
    assert len(mutants) == 2
    for mutant in mutants:
        with driver.breaking([mutant]):
            assert not scenes.same(render("gl"), right)
            assert driver.run(lambda: trust.compare(driver, cut)).wrong


@pytest.mark.long
@pytest.mark.linux
@pytest.mark.filterwarnings("ignore:the tile can't hold")
@pytest.mark.parametrize("name", effort(VARIED[:1], VARIED))
def test_a_broken_branch_that_spoils_a_scene_fails_a_trial(name, driver):
    render = scenes.renderer(name)
    driver.used.clear()
    right = render("gl")
    used = [(variant, trust.trial_size(like)) for variant, like in driver.used.items()]
    missed = [mutant for form in used for mutant in unnoticed(driver, *form)]

    def spoil(mutants):
        with driver.breaking(mutants):
            return not scenes.same(render("gl"), right)

    # A branch can be forced only one way at a time.
    ways = ([one for one in missed if one[1].way == way] for way in (1, 2))
    found = [f"{variant}: {mutant}" for way in ways for variant, mutant in harmful(way, spoil)]
    assert not found, "\n".join(found)

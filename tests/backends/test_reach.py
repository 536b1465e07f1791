"""A form's trial reaches every branch that real work does, so a miscompiled one can't slip by."""

from functools import cache

import pytest

from tests.backends import scenes
from tests.backends.mutants import BreakableDriver
from tests.samples import effort
from texsynth_gl.backends import selection, trust
from texsynth_gl.backends.cpu.passes import CPUBackend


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


@pytest.mark.long
@pytest.mark.linux
@pytest.mark.filterwarnings("ignore:the tile can't hold")
@pytest.mark.parametrize("name", effort(scenes.NAMES[:1], scenes.NAMES))
def test_a_broken_branch_that_spoils_a_scene_fails_a_trial(name, driver):
    render = scenes.renderer(name)
    driver.used.clear()
    right = render("gl")
    used = [(variant, trust.trial_size(like)) for variant, like in driver.used.items()]
    missed = [mutant for form in used for mutant in unnoticed(driver, *form)]

    def spoil(mutants):
        with driver.breaking(mutants):
            return not scenes.same(render("gl"), right)

    first = used[0][0]
    assert spoil([(first, mutant) for mutant in driver.mutants_of(first)])  # mutants do harm
    # A branch can be forced only one way at a time.
    ways = ([one for one in missed if one[1].way == way] for way in (1, 2))
    found = [f"{variant}: {mutant}" for way in ways for variant, mutant in harmful(way, spoil)]
    assert not found, "\n".join(found)

import subprocess
import sys

import pytest

from texsynth_gl.errors import InputError
from texsynth_gl.methods import METHODS, DirectNeighbor, OrderIndependent, WeiLevoy, parse_method


def test_options_become_typed_parameters():
    options = ["levels=2", "levels = 3", "weighted=False", "morphology=off", "neighborhood=auto"]
    assert parse_method("wei-levoy", options) == WeiLevoy(
        levels=3, weighted=False, morphology="off"
    )
    assert parse_method("direct-neighbor", ["tolerance=.5"]) == DirectNeighbor(tolerance=0.5)
    assert parse_method("order-independent", []) == OrderIndependent()


@pytest.mark.parametrize(
    ("name", "option", "message"),
    [
        ("quilting", "a=1", "order-independent, wei-levoy, direct-neighbor"),
        ("order-independent", "k=2", "levels, generations, neighborhood, candidates"),
        ("order-independent", "levels", "NAME=VALUE"),
        ("order-independent", "levels=1", "levels is 1, .* 2 to 10, or auto"),
        ("order-independent", "generations=auto", "generations is 'auto', .* 1 to 8$"),
        ("order-independent", "generations=true", "generations is True"),
        ("order-independent", "candidates=2.0", "candidates is 2.0"),
        ("wei-levoy", "neighborhood=8", "neighborhood is 8, .* odd"),
        ("wei-levoy", "noncausal=1", "true or false"),
        ("wei-levoy", "morphology=open", "auto, erode, dilate or off"),
        ("wei-levoy", "element=", "element is ''"),
        ("direct-neighbor", "tolerance=nan", "tolerance is nan, .* 0 to 1"),
        ("direct-neighbor", "tolerance=5%", "tolerance is '5%'"),
        ("direct-neighbor", "nearest=33", "1 to 32"),
        ("direct-neighbor", "start=top", "structured or random"),
        ("direct-neighbor", "varied=2", "true or false"),
    ],
)
def test_bad_options_name_what_is_allowed(name, option, message):
    with pytest.raises(InputError, match=message):
        parse_method(name, [option])


@pytest.mark.parametrize("kind", METHODS.values())
def test_every_parameter_is_documented_and_checked(kind):
    for field in kind.__struct_fields__:
        assert f"    {field}: " in kind.__doc__ or f"\n{field}: " in kind.__doc__
        with pytest.raises(InputError, match=f"{field} is -1"):
            kind(**{field: -1})


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_without_numba_the_error_says_what_to_install():
    result = run_python(
        "import sys; sys.modules['numba'] = None\n"
        "import numpy, texsynth_gl.methods as m; print('imported')\n"
        "m.method_coords(m.WeiLevoy(), numpy.zeros((8, 8, 1), 'u1'), size=(4, 4), seed=0)"
    )
    assert result.stdout == "imported\n"
    assert 'InputError: this method needs numba: run pip install ".[methods]"' in result.stderr


def test_kernels_run_when_no_cache_folder_can_be_written():
    result = run_python(
        "import os, numpy, numba\n"
        "def refuse(*args, **kwargs): raise PermissionError\n"
        "os.makedirs = refuse\n"
        "from texsynth_gl.methods.kernels import ssd\n"
        "run = numpy.arange(8, dtype='u1')\n"
        "print(ssd(run, 0, run, 3, 4), ssd.stats.cache_path)"
    )
    assert result.stdout == "36 None\n", result.stderr

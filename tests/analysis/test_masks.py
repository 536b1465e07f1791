import re

import pytest

from tests.samples import clouds
from texsynth_gl import InputError, Texture


def test_a_thin_exemplar_is_told_so_and_both_ways_out_work():
    with pytest.raises(InputError, match=r"too thin at 2048×10.*or drop `turns`") as caught:
        Texture(clouds(2048, 10), turns=True)
    side = int(re.search(r"at least (\d+)", str(caught.value))[1])
    for made in (Texture(clouds(2048, 10)), Texture(clouds(2048, side), turns=True)):
        assert made.render(16).std() > 5

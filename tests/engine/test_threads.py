import threading

import pytest

from texsynth_gl.threads import side_by_side


def test_items_are_worked_on_at_once_and_come_back_in_order():
    meeting, before = threading.Barrier(3, timeout=60), threading.active_count()
    results = side_by_side(lambda n: (n, meeting.wait(), threading.get_ident()), "abc")
    assert [result[0] for result in results] == ["a", "b", "c"]
    assert results[0][2] == threading.get_ident()  # which may hold a context
    assert threading.active_count() <= before


@pytest.mark.parametrize("items", [(0, 1), (1, 0)])
def test_an_error_on_either_thread_reaches_the_caller(items):
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda n: 1 / n, items)

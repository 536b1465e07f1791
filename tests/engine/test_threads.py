import threading

import pytest

from texsynth_gl.threads import in_background, thread_pool


def test_a_pool_works_on_its_jobs_at_once_and_leaves_no_thread_behind():
    meeting, before = threading.Barrier(3, timeout=60), threading.active_count()
    with thread_pool(3) as pool:
        results = list(pool.map(lambda n: (n, meeting.wait()), "abc"))
    assert [result[0] for result in results] == ["a", "b", "c"]
    assert threading.active_count() <= before


def test_background_work_does_not_keep_the_program_from_ending():
    assert in_background(lambda: threading.current_thread().daemon).result()


def test_an_error_in_the_background_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_background(lambda: 1 / 0).result()

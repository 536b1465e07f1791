import sys
import threading
from itertools import count

import numpy as np
import pytest

from texsynth_gl.files import write
from texsynth_gl.threads import in_background, thread_pool


def test_a_pool_works_on_its_jobs_at_once_and_leaves_no_thread_behind():
    meeting, before = threading.Barrier(3, timeout=60), threading.active_count()
    with thread_pool(3) as pool:
        jobs = [pool.submit(lambda n: (n, meeting.wait()), letter) for letter in "abc"]
        results = [job.result() for job in jobs]
    assert [result[0] for result in results] == ["a", "b", "c"]
    assert threading.active_count() <= before


def test_background_work_does_not_keep_the_program_from_ending():
    assert in_background(lambda: threading.current_thread().daemon).result()


def test_an_error_in_the_background_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_background(lambda: 1 / 0).result()


def test_an_error_in_a_pool_reaches_the_caller():
    with thread_pool() as pool, pytest.raises(ZeroDivisionError):
        pool.submit(lambda: 1 / 0).result()


def interrupt_everywhere(work):
    """Run `work` again and again, with Ctrl-C after its first call of C code, then its second...

    `work` calls its argument to start the count. Returns how many runs were interrupted.
    """
    for step in count():
        calls = count()

        def interrupt(frame, event, argument, calls=calls, step=step):
            if event == "c_return" and next(calls) == step:
                raise KeyboardInterrupt

        try:
            work(lambda interrupt=interrupt: sys.setprofile(interrupt))
        except KeyboardInterrupt:
            continue
        return step


def test_ctrl_c_never_hangs_a_pool():
    def work(arm):
        with thread_pool() as pool:
            pool.submit(int).result()
            arm()
            for _ in range(2):
                pool.submit(int).result()
            sys.setprofile(None)

    assert in_background(lambda: interrupt_everywhere(work)).result(60) > 2


def test_ctrl_c_never_hangs_a_writer(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "_QUEUE_BYTES", 1)

    def work(arm):
        with write.open_writer(tmp_path / "a.tif", (1, 600), 1, np.uint8) as writer:
            arm()
            writer.write(np.zeros((600, 1), np.uint8))
            sys.setprofile(None)

    assert in_background(lambda: interrupt_everywhere(work)).result(60) > 2

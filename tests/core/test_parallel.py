import math
import os
import signal
import subprocess
import sys
import time
from functools import partial
from operator import call

import pytest

from boilermon import InputError
from boilermon.core.parallel import Workers, attempt_each, parallel_map


def test_brief_work_stays_in_this_process():
    assert list(parallel_map(lambda _: os.getpid(), "a")) == [os.getpid()]


def test_results_keep_their_order_and_a_failure_ends_the_rest_at_once():
    jobs = [partial(time.sleep, 0.2), os.getpid, partial(math.sqrt, -1), partial(time.sleep, 9999)]
    results = parallel_map(call, jobs, Workers(2))
    assert next(results) is None
    assert next(results) != os.getpid()
    with pytest.raises(ValueError, match="domain"):
        next(results)


def test_a_job_that_kills_its_process_fails_alone():
    jobs = [partial(signal.raise_signal, signal.SIGKILL), partial(abs, -2)]
    outcomes = dict(attempt_each(call, jobs, Workers(1)))
    assert "killed" in str(outcomes[0]) and outcomes[1] == 2


def test_a_cluster_needs_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        list(parallel_map(abs, [1], Workers(scheduler="tcp://127.0.0.1:8786")))


def test_ctrl_c_ends_the_workers_though_polars_has_its_own_handler():
    code = """if True:
        import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
        import polars
        from boilermon.core.parallel import Workers, attempt_each
        job = "import os, time; os.kill(os.getppid(), 2); time.sleep(999)"
        next(attempt_each(exec, [job], Workers(1)))
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert b"KeyboardInterrupt" in done.stderr

import subprocess
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from boilermon import InputError
from boilermon.core import parallel
from boilermon.core.parallel import Workers, parallel_map
from boilermon.store import Store
from tests.replay.rig import files_in, start, tube_history
from tests.servers import free_port, small_plant
from tests.support import boilermon

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Replay locally three valid units, one with no export and one with no config."""
    root, arguments = tmp_path_factory.mktemp("fleet"), []
    for number, name in enumerate(["north", "../south", "North", "lost"]):
        (unit := root / f"unit{number}").mkdir()
        small_plant(unit, f'[plant]\nname = "{name}"\n')
        if name != "lost":
            tube_history(unit / "rows.csv", metal_c=570 + number)
        arguments += [f"unit{number}/site.toml", f"unit{number}/rows.csv"]
    arguments += ["absent.toml", "unit0/rows.csv"]
    done = boilermon("replay-fleet", *arguments, "--out", "local", "--save-state", cwd=root)
    return root, arguments, done


def test_a_failing_unit_does_not_stop_the_others(fleet):
    root, _, done = fleet
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith("error: lost and absent failed. The reasons are printed above.\n")
    assert "lost FAILED: " in done.stdout and done.stdout.endswith("3 of 5 units replayed.\n")
    assert {path.name for path in (root / "local").iterdir()} == {"north", "___south", "North-2"}
    with Store(root / "unit1" / "state", "../south") as store:
        assert store.results()[0].fields["t_metal_c"][0] == pytest.approx(571)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("unit0/rows.csv unit0/site.toml", "is not a config"),
        ("unit0/site.toml unit1/site.toml unit1/rows.csv", "is followed by no file"),
        ("unit0/site.toml a.csv unit1/../unit0/site.toml b.csv --book", "each unit its own"),
    ],
)
def test_bad_usage_starts_nothing(fleet, arguments, message):
    done = boilermon("replay-fleet", *arguments.split(), "--out", "refused", cwd=fleet[0])
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_a_cluster_that_loses_a_worker_gives_the_local_results(fleet):
    root, arguments, _ = fleet
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with ExitStack() as stack:

        def serve(role, *arguments, **options):
            module = f"distributed.cli.dask_{role}"
            process = start(module, *arguments, *LOOPBACK, stderr=subprocess.DEVNULL, **options)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        serve("scheduler", "--port", port)
        flags = (address, "--no-nanny", "--nthreads", "1", "--local-directory", root)
        killed_worker = serve("worker", *flags, signal_name="SIGKILL")
        serve("worker", *flags)
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        flags = ("--out", "cluster", "--scheduler", address)
        done = boilermon("replay-fleet", *arguments, *flags, cwd=root)
        assert killed_worker.wait(60) == -9
        assert list(parallel_map(len, ["a", (1, 2), {}], Workers(scheduler=address))) == [1, 2, 0]
    assert done.stdout.endswith("3 of 5 units replayed.\n") and "Resuming" in done.stderr
    for unit in ("north", "___south", "North-2"):
        local, remote = (files_in(root / run / unit) for run in ("local", "cluster"))
        assert all(local[name] == remote[name] for name in ("results.csv", "events.csv"))


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_TIMEOUT_S", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=f"cannot connect to {address}"):
        next(parallel_map(time.sleep, [0], Workers(scheduler=address)))

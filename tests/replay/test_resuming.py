import subprocess
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from boilermon import Engine, InputError, load_config
from boilermon.core.records import Output
from boilermon.replay import checkpoints, folder, replay_history
from boilermon.replay.ledger import StateWriter
from boilermon.replay.progress import ReplayProgress
from boilermon.sources.files import read_history
from boilermon.store import Store
from tests.replay.rig import files_in, interrupt, small_steps, start, tube_history
from tests.servers import small_plant
from tests.support import CONFIGS, REPOSITORY


class Rig:
    """A tube's replay in a folder of its own. Paths are relative, so that reports can be equal."""

    def __init__(self, tmp_path, monkeypatch):
        self.config = small_plant(tmp_path, "")
        self.history = read_history([tube_history(tmp_path / "rows.csv")])
        self.root, self._monkeypatch = tmp_path, monkeypatch

    def replay(self, name, *, with_ledger=False, stop_at=None, rows=100, **options):
        """Returns the notes."""
        notes = []
        (self.root / name).mkdir(exist_ok=True)
        with self._monkeypatch.context() as patch:
            patch.chdir(self.root / name)
            small_steps(patch.setattr, rows)
            options |= {
                "state_dir": Path("state") if with_ledger else None,
                "on_note": notes.append,
            }
            if stop_at:
                interrupt(patch.setattr, *stop_at, ctrl_c)
            with pytest.raises(KeyboardInterrupt) if stop_at else nullcontext():
                replay_history(self.config, self.history, Path("out"), **options)
        return notes

    def files(self, name):
        return files_in(self.root / name / "out")

    def ledger(self, name):
        with Store(self.root / name / "state", self.config.plant.name) as store:
            results = [(s.time_s.tolist(), repr(list(s.fields.values()))) for s in store.results()]
            return repr(store.engine_state()), store.events(), results


def ctrl_c():
    raise KeyboardInterrupt


def add_column(output):
    output.series[:] = [replace(s, fields={**s.fields, "new": s.time_s}) for s in output.series]
    return output


@pytest.fixture
def rig(tmp_path, monkeypatch):
    return Rig(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("plant", "recording", "options"),
    [
        ("op380", "op380_trip", {"rows": 400}),
        ("sh_outlet", "sh_outlet_quench", {"is_parquet": True, "every_s": 70}),
    ],
)
def test_a_resumed_replay_gives_the_same_bytes(rig, plant, recording, options):
    rig.config = load_config(CONFIGS / f"{plant}.toml")
    rig.history = read_history([REPOSITORY / "replay_data" / f"{recording}.csv.gz"])
    assert rig.replay("whole", **options) == []
    rig.replay("cut", stop_at=(ReplayProgress, "step", 4), **options)
    assert rig.files("cut") == {}
    # With its first two blocks done, it never comes to a fifth.
    with pytest.raises(pytest.fail.Exception, match="DID NOT RAISE"):
        rig.replay("cut", stop_at=(ReplayProgress, "step", 5), **options)
    assert rig.files("cut") == rig.files("whole")
    assert not (rig.root / "cut" / "out" / folder.DRAFTS).exists()


def test_the_ledger_gets_each_row_and_event_once_wherever_it_is_cut(rig):
    rig.replay("whole", with_ledger=True)
    assert rig.ledger("whole")[1]
    cuts = [
        (Store, "commit", 2),  # ahead of the first checkpoint, and a commit announced but not made
        (checkpoints, "_pack", 1),  # in the middle of a checkpoint
        (StateWriter, "commit_if_newer", 4),
        (Engine, "assumptions", 1),  # with every row committed
    ]
    for cut in cuts:
        rig.replay("cut", with_ledger=True, stop_at=cut)
    assert rig.replay("cut", with_ledger=True)[0].startswith("Resuming")
    assert rig.files("cut") == rig.files("whole")
    assert rig.ledger("cut") == rig.ledger("whole")


@pytest.mark.parametrize(("signal_name", "code"), [("SIGKILL", -9), ("SIGTERM", 143)])
def test_the_same_command_resumes_after_a_signal(rig, signal_name, code):
    def run(**options):
        arguments = [rig.root / name for name in ("site.toml", "rows.csv", "out")]
        flags = ["--out", arguments.pop(), "--state", rig.root / "state"]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        process = start("boilermon.cli", "replay", *arguments, *flags, **options, **pipes)
        return process.communicate(timeout=300)[1], process.returncode

    assert run(signal_name=signal_name) == ("", code)
    assert run() == ("note: Resuming the interrupted replay after 2025-03-06T03:19:00Z.\n", 0)
    rig.replay("whole", with_ledger=True)
    for name in ("results.csv", "events.csv"):
        assert rig.files(".")[name] == rig.files("whole")[name]
    assert rig.ledger(".") == rig.ledger("whole")


@pytest.mark.parametrize(
    "change", ["input", "config", "flags", "format 3", "columns", "damaged", "short"]
)
def test_nothing_is_resumed_over_a_change(rig, monkeypatch, change):
    rig.replay("cut", stop_at=(ReplayProgress, "step", 6))
    drafts, options = rig.root / "cut" / "out" / folder.DRAFTS, {}
    if change == "input":
        rig.history = read_history([tube_history(rig.root / "rows.csv", metal_c=581)])
    elif change == "config":
        rig.config = small_plant(rig.root, '[plant]\nbarometer = "0.9 bar"\n')
    elif change == "flags":
        options = {"every_s": 600}
    elif change == "format 3":
        folder.clear(drafts)
        with monkeypatch.context() as later_release:
            later_release.setattr(checkpoints, "FORMAT", 3)
            rig.replay("cut", stop_at=(ReplayProgress, "step", 6))
    elif change == "columns":  # the checkpoint has one that this release lacks
        folder.clear(drafts)
        with monkeypatch.context() as later_release:
            step = Engine.step
            later_release.setattr(Engine, "step", lambda *given: add_column(step(*given)))
            rig.replay("cut", stop_at=(ReplayProgress, "step", 6))
    elif change == "damaged":
        with (drafts / folder.CHECKPOINT).open("wb") as file:
            np.savez(file, header=np.array([print], object))  # a pickle
    else:
        (drafts / folder.CSV).write_text("time\n")
    (note,) = rig.replay("cut", **options)
    assert "not resumed" in note and change in note
    rig.replay("whole", **options)
    assert rig.files("cut") == rig.files("whole")


def test_a_change_that_no_result_depends_on_does_not_prevent_resuming(rig):
    rig.replay("whole")
    rig.replay("cut", stop_at=(ReplayProgress, "step", 6))
    (moved := rig.root / "moved").mkdir()
    rig.config = small_plant(moved, 'http.session = "1 h"')
    assert rig.replay("cut")[0].startswith("Resuming")
    assert rig.files("cut") == rig.files("whole")


def test_a_ledger_that_is_ahead_gets_no_event_twice_if_the_blocks_are_cut_elsewhere(rig):
    rig.replay("whole", with_ledger=True)
    rig.replay("cut", with_ledger=True, stop_at=(ReplayProgress, "step", 4))
    assert rig.replay("cut", with_ledger=True, rows=1000)[0].startswith("Resuming")
    assert rig.ledger("cut")[1] == rig.ledger("whole")[1]


def test_a_ledger_that_changed_meanwhile_is_continued_from_its_own_end(rig):
    rig.replay("cut", with_ledger=True, stop_at=(ReplayProgress, "step", 4))
    with Store(rig.root / "cut" / "state", "rig") as store:
        store.commit({**store.engine_state(), "other": {"kept": 1}}, Output())
    assert "the ledger has changed" in rig.replay("cut", with_ledger=True)[0]
    assert "'kept': 1" in rig.ledger("cut")[0]
    assert pl.read_csv(rig.files("cut")["results.csv"])["leg.creep_damage"].null_count() == 300


def test_earlier_results_outlast_an_interruption_and_a_second_replay(rig):
    rig.replay("cut", every_s=3600)
    before = rig.files("cut")
    rig.replay("cut", stop_at=(ReplayProgress, "step", 4))
    held = folder.open_drafts(rig.root / "cut" / "out", is_parquet=False)
    with pytest.raises(InputError, match="another replay"), held:
        rig.replay("cut")
    assert rig.files("cut") == before
    assert rig.replay("cut")[0].startswith("Resuming")

"""Makes a short replay behave like a long one: many blocks, checkpoints, and interruptions."""

import itertools
import os
import signal
import subprocess
import sys
from functools import partialmethod

from boilermon.core.records import iso_time
from boilermon.replay import checkpoints
from boilermon.replay.progress import ReplayProgress
from boilermon.sources.files import History
from tests.support import REPOSITORY

START_S = 1_741_219_200


def tube_history(path, minutes=600, metal_c=580):
    """For `small_plant`. The thermocouple spikes now and then, which makes events."""
    rows = (
        f"{iso_time(START_S + 60 * n)},{metal_c + n % 7 + 2000 * (n % 97 == 50)},{140 + n % 3}\n"
        for n in range(minutes)
    )
    path.write_text("time,metal,pressure\n" + "".join(rows))
    return path


def small_steps(patch, rows=100):
    """A checkpoint after every second block. `patch` is `setattr` or the like."""
    turns = itertools.cycle([False, True])
    patch(History, "blocks", partialmethod(History.blocks, rows=rows))
    patch(checkpoints.Checkpoints, "is_due", property(lambda _: next(turns)))


def interrupt(patch, owner, method, call, stop):
    """Call `stop` before call number `call` of a method."""
    original, calls = getattr(owner, method), itertools.count(1)

    def watched(*arguments, **options):
        if next(calls) == call:
            stop()
        return original(*arguments, **options)

    patch(owner, method, watched)


def prepare_process(signal_name):
    small_steps(setattr)
    if signal_name:
        number = signal.Signals[signal_name]
        interrupt(setattr, ReplayProgress, "step", 4, lambda: os.kill(os.getpid(), number))


def start(module, *arguments, signal_name="", **options):
    """Start a module's `main` with small blocks. It gets the signal at its fourth block."""
    prepare = f"from tests.replay.rig import prepare_process; prepare_process({signal_name!r})"
    code = f"{prepare}; import {module} as m; m.main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, cwd=REPOSITORY, **options)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}

"""The drill of docs/deploy/durability.md. Exits with 1 if anything differs from an undisturbed run.

python -m benchmarks.drill [--short] [--kills N] [--seed N] [--recording] [--keep FOLDER]
"""

import argparse
import asyncio
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.drill.audit import Audit, audit
from benchmarks.drill.faults import ALL_FAULTS, SHORT_FAULTS, Log, Plan, disturb
from benchmarks.tables import header, row

LONG = Plan(200, 1, ALL_FAULTS, is_real_time=True, max_life_s=8, max_outage_s=15)
SHORT = Plan(4, 1, SHORT_FAULTS, is_real_time=False, max_life_s=3, max_outage_s=1.5)


async def drill(folder: Path, plan: Plan) -> tuple[Log, Audit]:
    async with AsyncExitStack() as stack:
        site, log = await disturb(folder, plan, stack)
        return log, await asyncio.to_thread(audit, site, log.end_s)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="the form that a test runs")
    parser.add_argument("--kills", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--recording", action="store_true", help="old stamps, 240 times as fast")
    parser.add_argument("--keep", type=Path, help="a new folder for the store and the logs")
    options = parser.parse_args()
    plan = SHORT if options.short else replace(LONG, is_real_time=not options.recording)
    plan = replace(plan, kills=options.kills or plan.kills, seed=options.seed)
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch) / "drill").resolve()
        folder.mkdir(parents=True)
        log, found = asyncio.run(drill(folder, plan))
    print(f"{log.kills} kills in {(time.monotonic() - began) / 60:.1f} min.")
    header("Fault", "Times", "Timed", "Median, s", "Longest, s")
    for fault, times_s in sorted(log.recoveries_s.items()):
        row(fault, log.faults[fault], len(times_s), f"{median(times_s):.1f}", f"{max(times_s):.1f}")
    print(
        f"\n{found.rows:,} rows; compared {found.stored_values:,} values in the store, "
        f"{found.delivered_values:,} numbers in InfluxDB, {found.events} events and the state.\n"
        f"The server never had {found.lost_rows} rows. Notices name {found.reported_rows}, and a "
        f"tube's ledger has {found.unobserved_s:,.0f} s unobserved.\n"
        f"{len(found.differences)} differences."
    )
    print(*found.differences[:40], sep="\n")
    return 1 if found.differences else 0


if __name__ == "__main__":
    sys.exit(main())

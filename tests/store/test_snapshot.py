import gzip
from pathlib import Path

import pytest

from boilermon import Event, InputError
from boilermon.store import Store, StoreReader, read_only
from tests.store.support import LEDGER, rows


def test_every_row_and_event_comes_once_while_a_daemon_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(read_only, "SLICE_ROWS", 10)
    events = [Event(float(time_s), "notice", "", "", "", "") for time_s in (-5, 10, 20, 99)]
    with Store(tmp_path, "rig") as store, StoreReader(tmp_path, "rig") as reader:
        assert reader.span_s() is None
        store.commit(LEDGER, rows(range(35), events=events))
        store.commit(LEDGER, rows(range(0, 35, 5), "slow"))
        assert reader.span_s() == (0, 34) and reader.engine_state() == LEDGER
        assert [time_s for piece in reader.times() for time_s in piece] == list(range(35))
        outputs = []
        for output in reader.outputs():
            outputs.append(output)
            store.commit(LEDGER, rows([], "leg"))
        assert [list(o.of("leg").fields["x0"]) for o in outputs] == [
            list(range(start, min(start + 10, 35))) for start in (0, 10, 20, 30)
        ]
        assert [list(o.of("slow").time_s) for o in outputs] == [[0, 5], [10, 15], [20, 25], [30]]
        assert [o.events for o in outputs] == [[event] for event in events]
        assert [t for o in reader.outputs(9, 19) for t in o.of("leg").time_s] == list(range(9, 20))


def test_a_store_without_checksums_is_read_and_left_as_it_is(tmp_path):
    with pytest.raises(InputError, match="no store here"):
        StoreReader(tmp_path, "rig")
    raw = gzip.decompress(Path(__file__).with_name("format-1.sqlite.gz").read_bytes())
    (tmp_path / "boilermon.sqlite").write_bytes(raw)
    with StoreReader(tmp_path, "rig") as reader:
        (output,) = reader.outputs()
    assert output.series[0].fields["psi"][0] == 0.4 and len(output.events) == 1
    assert (tmp_path / "boilermon.sqlite").read_bytes() == raw

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import polars as pl
import pytest
from influxdb_client import Point
from typer.testing import CliRunner

from boilermon import InputError
from boilermon.cli import app
from boilermon.cli.reading import ReadingFlags
from boilermon.core.records import iso_time
from boilermon.sources.influxdb import fetch_history, query, spool
from tests.servers import SMALL_PLANT, Influx, small_plant
from tests.support import REPOSITORY, op380_with, read_block

T0 = 1_741_219_200.0
AWKWARD = "a 'b' \"c\" \\d, ξ"
RECORDING = REPOSITORY / "replay_data" / "op380_day.csv.gz"


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    """With limits so low that our queries meet them."""
    settings = "max-row-limit = 50\n[coordinator]\nmax-select-point = 2000"
    with Influx(tmp_path_factory.mktemp("influx"), settings) as server:
        yield server


def write(influx, points):
    influx.post("/query", b"q=CREATE DATABASE plant")
    lines = "\n".join(point.to_line_protocol() for point in points)
    influx.post("/write?db=plant", lines.encode())


def point(measurement, time_s, fields, **tags):
    time_ns = round(time_s * 1e3) * 10**6
    return Point.from_dict(
        {"measurement": measurement, "tags": tags, "fields": fields, "time": time_ns}
    )


def section(url, keys, login='database = "plant"'):
    return f'[history]\nkind = "influxdb"\nurl = "{url}"\n{login}\n{keys}'


def fetch(config, seconds=3600):
    with fetch_history(config, T0, T0 + seconds) as files:
        return pl.concat(map(pl.read_parquet, files), how="diagonal")


def test_a_replay_from_influxdb_equals_one_from_the_file(influx, tmp_path):
    rows = read_block(RECORDING)[:150]
    points = []
    for row, time_s in enumerate(rows.time_s):
        values = {tag: float(column[row]) for tag, column in rows.tags.items()}
        points += [point("wide", time_s, values)]
        points += [point("long", time_s, {"value": x}, kks=tag) for tag, x in values.items()]
    write(influx, points)
    period = ["--from", iso_time(rows.time_s[0]), "--to", iso_time(rows.time_s[-1])]

    def replay(keys, source):
        op380_with(tmp_path, section(influx.url, f'window = "1 h"\n{keys}'))
        words = ["replay", tmp_path / "site.toml", source, *period, "--out", tmp_path]
        assert not CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).exit_code
        return [(tmp_path / name).read_text() for name in ("results.csv", "events.csv")]

    expected = replay('measurement = "unused"', RECORDING)
    assert np.isfinite(pl.read_csv(expected[0].encode())["psi"].to_numpy()).sum() > 100
    assert replay('measurement = "wide"', "--influxdb") == expected
    assert replay('measurement = "long"\ntag_key = "kks"', "--influxdb") == expected


def test_responses_over_a_limit_are_fetched_in_pieces(influx, tmp_path, monkeypatch):
    write(influx, [point("dense", T0 + s, {"metal": float(s)}) for s in range(3601)])
    config = small_plant(tmp_path, section(influx.url, 'measurement = "dense"'))
    monkeypatch.setattr(spool, "_CELLS_PER_FILE", 2000)
    for max_bytes in (query.MAX_RESPONSE_BYTES, 10_000):
        monkeypatch.setattr(query, "MAX_RESPONSE_BYTES", max_bytes)
        assert fetch(config)["metal"].to_list() == list(range(3600))


def test_names_stay_names_and_two_units_are_never_mixed(influx, tmp_path):
    name = json.dumps(AWKWARD)
    plant = SMALL_PLANT.replace("\nmetal =", f"\n{name} =").replace('"metal"', name)
    write(
        influx,
        [
            point("a b", T0 + n, {"v": v}, tag=AWKWARD, unit=f"u{n}")
            for n, v in enumerate([5.0, 6.0])
        ],
    )

    def values(keys):
        keys = f'measurement = "a b"\ntag_key = "tag"\nfield = "v"\n{keys}'
        return fetch(small_plant(tmp_path, section(influx.url, keys), plant)).drop("time").rows()

    with pytest.raises(InputError, match="both unit = 'u0' and 'u1'"):
        values("")
    assert values('where.unit = "u1"') == [(AWKWARD, 6)]
    assert values('ignore = ["unit"]') == [(AWKWARD, 5), (AWKWARD, 6)]
    with pytest.raises(InputError, match="has no data from"):
        values("where.unit = \"x' OR 'a' = 'a\"")


def test_text_in_a_field_is_a_bad_value_through_which_nothing_is_held(influx, tmp_path):
    metal = {0: "540", 1: "Bad", 3: "541"}
    fields = [{"pressure": 140.0} | ({"metal": metal[n]} if n in metal else {}) for n in range(5)]
    write(influx, [point("texts", T0 + n, own) for n, own in enumerate(fields)])
    config, notes = small_plant(tmp_path, section(influx.url, 'measurement = "texts"')), []
    reading = ReadingFlags(iso_time(T0), iso_time(T0 + 60), hold="1h", influxdb=True)
    (block,) = reading.history([], config, on_note=notes.append).blocks()
    np.testing.assert_equal(block.tags["metal"], [540, np.nan, np.nan, 541, 541])
    assert "no number in 1 cell" in notes[0]


def test_a_missing_database_or_period_is_explained(influx, tmp_path):
    config = small_plant(tmp_path, section(influx.url, 'measurement = "m"', 'database = "none"'))
    for seconds, words in ((60, "database not found"), (np.inf, "--to"), (1e10, "100,000 queries")):
        with pytest.raises(InputError, match=words):
            fetch(config, seconds)


@contextmanager
def mock_server(answers, seen):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.headers["Authorization"], parse_qs(urlsplit(self.path).query)))
            status, body = answers.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_token_login_and_faulty_responses(tmp_path, monkeypatch):
    def chunk(second, value, **more):
        series = {"columns": ["time", "metal"], "values": [[int(T0 + second) * 1000, value]]}
        return json.dumps({"results": [{"series": [series], **more}]}) + "\n"

    monkeypatch.setenv("TOKEN", "s3cret")
    monkeypatch.setattr(query, "_RETRIES_S", (0, 0))
    answers = [(429, ""), (200, chunk(0, 9)[:-9]), (200, chunk(0, 9, partial=True))]
    answers += [(200, chunk(0, True, partial=True) + chunk(1, "Bad")), (200, chunk(40, "2.5"))]
    answers += [(401, "unauthorized"), *[(200, "<html>")] * 3]
    with mock_server(answers, seen := []) as url:
        login = 'bucket = "plant"\ntoken.env = "TOKEN"'
        config = small_plant(tmp_path, section(url, 'measurement = "m"', login))
        np.testing.assert_equal(fetch(config, 60)["metal"].to_numpy(), [1, np.inf, 2.5])
        for words in ("HTTP 401", "not from InfluxDB"):
            with pytest.raises(InputError, match=words):
                fetch(config, 60)
    assert {(login, *keys["db"]) for login, keys in seen} == {("Token s3cret", "plant")}

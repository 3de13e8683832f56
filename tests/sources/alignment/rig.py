"""An aligner on a simulated clock."""

import json
import math

from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.live import Sample

TODAY, MARCH_2025, YEAR_2099 = 1_800_000_000.0, 1_741_219_200.0, 4_070_908_800.0
OPCUA = """
[[sources]]
kind = "opcua"
endpoint = "opc.tcp://127.0.0.1:4840"
namespace = "urn:dcs"
security = "none"
"""
MQTT = '[[sources]]\nkind = "mqtt"\nurl = "mqtt://127.0.0.1"\n'
BOTH = f'{OPCUA}{MQTT}tags = ["pressure"]\n'


class Rig:
    """Rows are kept as {time: (metal, pressure)}, with None for unknown."""

    def __init__(self, config):
        self.config, self.now, self.rows = config, TODAY, {}
        self.events = []
        self.aligner = Aligner(config, None, lambda: self.now)
        self.alive = set(self.aligner.feeds) - {"mqtt"}  # those whose server clock ticks

    def send(self, source, time_s, stored=False, **values):
        samples = [Sample(tag, time_s, value, is_stored=stored) for tag, value in values.items()]
        self.aligner.feeds[source].on_samples(samples)

    def lose(self, source):
        self.alive.discard(source)
        self.aligner.feeds[source].on_disconnect()

    def wait(self, seconds):
        for _ in range(round(seconds * 4)):
            self.now += 0.25
            for source in self.alive:
                self.aligner.feeds[source].on_samples([])
            self.turn()
            if block := self.aligner.poll():
                self.events += self.aligner.take_events()
                assert block.time_s[0] > max(self.rows, default=0)
                columns = (block.time_s, block.tags["metal"], block.tags["pressure"])
                for time_s, *row in zip(*columns, strict=True):
                    self.rows[time_s] = tuple(None if math.isnan(x) else x for x in row)

    def turn(self):
        """What else happens four times a second."""

    def restart(self, down_s=5):
        for feed in self.aligner.feeds.values():
            feed.on_disconnect()
        state = json.loads(json.dumps(self.aligner.state()))
        self.now += down_s
        self.aligner = Aligner(self.config, max(self.rows, default=None), lambda: self.now)
        self.aligner.restore(state)

    def play(self, source, start_s, rows):
        """A row a minute, four times a second; the values are the row's number."""
        for row in rows:
            self.send(source, start_s + 60 * row, metal=row, pressure=row)
            self.wait(0.25)

    def live(self, source, seconds, skew_s=0.0, tags=("metal", "pressure")):
        """A sample a second; the values are the seconds since the test began."""
        for _ in range(seconds):
            self.send(source, self.now + skew_s, **dict.fromkeys(tags, self.now - TODAY))
            self.wait(1)


def played(start_s, rows):
    return {start_s + 60 * row: (row, row) for row in rows}

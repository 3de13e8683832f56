import asyncio

from boilermon.sources.alignment.published import PublishedFeed
from boilermon.sources.drivers import SourceDriver
from boilermon.sources.live import LiveSource, Sample


class RampReader(LiveSource):
    def __init__(self, source, tags, listener, step_s):
        super().__init__(source.name, tags, listener)
        self._source, self._step_s = source, step_s
        self._starts = {name: int(tag.node) for name, tag in tags.items()}

    async def run_session(self):
        self._mark_connected()
        for row in range(self._source.rows):
            time_s = self._source.start_s + row * self._step_s
            self._deliver([Sample(tag, time_s, start + row) for tag, start in self._starts.items()])
        await asyncio.Event().wait()


class RampDriver(SourceDriver):
    def create_feed(self, clock, buffers):
        return PublishedFeed(self.config.run, clock, buffers, timeout_s=90)

    def create_reader(self, listener, store_id):
        return RampReader(self.source, self.tags, listener, self.config.run.step)


DRIVER = RampDriver

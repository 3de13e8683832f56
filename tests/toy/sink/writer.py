from boilermon.sinks.writers import SinkWriter


class TextFileWriter(SinkWriter):
    async def write(self, text):
        with self.sink.path.open("a", encoding="utf-8") as file:
            file.write(text)
        return []


WRITER = TextFileWriter

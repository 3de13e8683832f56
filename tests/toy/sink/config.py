from typing import Literal

from boilermon.config.quantities import FilePath, Name
from boilermon.config.site.sinks import SinkSection


class TextFileSink(SinkSection):
    kind: Literal["textfile"]
    url: str = "a local file"
    name: Name = "textfile"
    path: FilePath


SECTION = TextFileSink

"""Turns the bytes of a text file into whole lines, whatever its compression and encoding."""

import codecs
import gzip
import io
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from boilermon.core.errors import InputError

PROBE_BYTES = 4_000_000
PIECE_CHARACTERS = 4_000_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_PACKING_RATIO = 250
FALLBACK_ENCODING = "cp1252"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (*(f"cp{n}" for n in range(1250, 1259)), "gbk", "cp932", "cp949", "cp950", "cp866")
_EVERYDAY_WORDS = {
    "gbk": "时间 日期 温度 压力 流量 蒸汽 给水 负荷 锅炉 汽包 氧量 数值 质量 测点 出口 ℃",
    "cp1251": "ремя Дата емператур авлени асход начение пара",
}


def detect_encoding(path: Path, given: str | None, expected: Collection[str]) -> str | None:
    """The encoding that the file or the user settles, or None for an unknown code page.

    A code page is settled when it spells one of the expected names as the file does.
    """
    with _opened(path) as (_, content):
        probe = content.read(PROBE_BYTES)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if probe.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = probe[0:2000:2], probe[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    if b"\0" in probe[:1000]:
        raise InputError(f"{path}: not a table. Give CSV or TSV (plain or gzip), xlsx or Parquet.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(probe)
    except UnicodeDecodeError:
        names = [name for name in expected if not name.isascii()]
        found = {page: sum(_spells(probe, name, page) for name in names) for page in _CODE_PAGES}
        if any(found.values()):
            return max(found, key=lambda page: found[page])
        return _page_by_its_words(probe)
    return "utf-8"


def text_pieces(path: Path, encoding: str) -> Iterator[tuple[str, float]]:
    """The text in pieces that end with a line, each with the share of the file read so far."""
    size, characters = max(path.stat().st_size, 1), 0
    with (
        _opened(path) as (file, content),
        io.TextIOWrapper(content, encoding, errors="replace") as text,
    ):
        while piece := text.read(PIECE_CHARACTERS):
            piece += text.readline(MAX_LINE_CHARACTERS)
            if _has_overlong_line(piece):
                raise InputError(
                    f"{path}: a line is over {MAX_LINE_CHARACTERS:,} characters long. "
                    "Is it really a table?"
                )
            characters += len(piece)
            if characters > max(MAX_PACKING_RATIO * file.tell(), MAX_LINE_CHARACTERS):
                raise InputError(
                    f"{path}: unpacks to over {MAX_PACKING_RATIO} times its size, which no "
                    "history does. If it really is one, unpack it first."
                )
            if '"' in piece and piece.count('"') % 2:  # perhaps within a cell of several lines
                for _ in range(100):
                    piece += (line := text.readline(MAX_LINE_CHARACTERS))
                    if line.count('"') % 2:
                        break
            yield piece, file.tell() / size


def _page_by_its_words(probe: bytes) -> str | None:
    """Chance does not spell two of a language's words for time, flow or pressure."""
    start = probe[:100_000]
    for page, words in _EVERYDAY_WORDS.items():
        if sum(_spells(start, word, page) for word in words.split()) >= 2:
            return page
    return None


def _has_overlong_line(text: str) -> bool:
    start = 0
    while len(text) - start > MAX_LINE_CHARACTERS:
        start = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1) + 1
        if not start:
            return True
    return False


def _spells(probe: bytes, name: str, code_page: str) -> bool:
    try:
        return name.encode(code_page) in probe
    except UnicodeEncodeError:
        return False


@contextmanager
def _opened(path: Path) -> Iterator[tuple[io.BufferedReader, io.BufferedReader | gzip.GzipFile]]:
    """The file on disk, and its content."""
    with path.open("rb") as file:
        try:
            yield file, gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(
                f"{path}: the gzip data is damaged or cut short. Copy or export it again."
            ) from None
        except UnicodeError as error:
            raise InputError(f"{path}: cannot decode it: {error}. Check --encoding.") from None

"""Turns the bytes of a text file into whole lines, whatever its compression and encoding."""

import codecs
import gzip
import io
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from boilermon.errors import InputError

PROBE_BYTES = 4_000_000
PIECE_CHARACTERS = 4_000_000
MAX_LINE_CHARACTERS = 1_000_000
FALLBACK_ENCODING = "cp1252"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (*(f"cp{n}" for n in range(1250, 1259)), "gbk", "cp932", "cp949", "cp950", "cp866")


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
        return max(found, key=lambda page: found[page]) if any(found.values()) else None
    return "utf-8"


def text_pieces(path: Path, encoding: str) -> Iterator[tuple[str, float]]:
    """The text in pieces that end with a line, each with the share of the file read so far."""
    size = max(path.stat().st_size, 1)
    with (
        _opened(path) as (file, content),
        io.TextIOWrapper(content, encoding, errors="replace") as text,
    ):
        while piece := text.read(PIECE_CHARACTERS):
            piece += text.readline(MAX_LINE_CHARACTERS)
            if len(piece) - piece.rfind("\n") > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{path}: a line is over {MAX_LINE_CHARACTERS:,} characters long. "
                    "Is it really a table?"
                )
            if piece.count('"') % 2:  # perhaps within a quoted cell of several lines
                for _ in range(100):
                    piece += (line := text.readline(MAX_LINE_CHARACTERS))
                    if line.count('"') % 2:
                        break
            yield piece, file.tell() / size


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

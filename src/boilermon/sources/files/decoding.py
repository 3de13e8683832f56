"""Decompresses and decodes a text file, and yields it in blocks of whole lines."""

import codecs
import gzip
import io
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from boilermon.core.errors import InputError

PROBE_BYTES = 4_000_000
BLOCK_CHARACTERS = 4_000_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_COMPRESSION_RATIO = 250
FALLBACK_ENCODING = "cp1252"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # must come first: it starts with the UTF-16 mark
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (*(f"cp{n}" for n in range(1250, 1259)), "gbk", "cp932", "cp949", "cp950", "cp866")
_COMMON_HEADER_WORDS = {
    "gbk": "时间 日期 温度 压力 流量 蒸汽 给水 负荷 锅炉 汽包 氧量 数值 质量 测点 出口 ℃",
    "cp1251": "ремя Дата емператур авлени асход начение пара",
}


def detect_encoding(path: Path, given: str | None, expected: Collection[str]) -> str | None:
    """Return the file's encoding, or None if it uses a code page that cannot be identified.

    A byte-order mark overrides `given`. A code page is identified by finding one of the `expected`
    names, encoded in it, in the file.
    """
    with _open_binary(path) as (_, content):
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
        raise InputError(
            f"{path}: this is a binary file, not a table. Use CSV or TSV (plain or gzip), xlsx or "
            "Parquet."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(probe)
    except UnicodeDecodeError:
        names = [name for name in expected if not name.isascii()]
        found = {
            page: sum(_contains_encoded(probe, name, page) for name in names)
            for page in _CODE_PAGES
        }
        if any(found.values()):
            return max(found, key=lambda page: found[page])
        return _detect_code_page_from_words(probe)
    return "utf-8"


def read_text_blocks(path: Path, encoding: str) -> Iterator[tuple[str, float]]:
    """Yield the text in blocks of whole lines, each with the fraction of the file read so far."""
    size, characters = max(path.stat().st_size, 1), 0
    with (
        _open_binary(path) as (file, content),
        io.TextIOWrapper(content, encoding, errors="replace") as text,
    ):
        while block := text.read(BLOCK_CHARACTERS):
            block += text.readline(MAX_LINE_CHARACTERS)
            if _has_overlong_line(block):
                raise InputError(
                    f"{path}: a line is more than {MAX_LINE_CHARACTERS:,} characters long. Check "
                    "that the file is a table with one row per line."
                )
            characters += len(block)
            if characters > max(MAX_COMPRESSION_RATIO * file.tell(), MAX_LINE_CHARACTERS):
                raise InputError(
                    f"{path}: the gzip data expands to more than {MAX_COMPRESSION_RATIO} times "
                    "its size, which is the safety limit. If the file is a real export, "
                    "decompress it first."
                )
            if '"' in block and block.count('"') % 2:  # the block may end inside a quoted cell
                for _ in range(100):
                    block += (line := text.readline(MAX_LINE_CHARACTERS))
                    if line.count('"') % 2:
                        break
            yield block, file.tell() / size


def _detect_code_page_from_words(probe: bytes) -> str | None:
    """Identify a code page by two common header words; one could match by chance."""
    start = probe[:100_000]
    for page, words in _COMMON_HEADER_WORDS.items():
        if sum(_contains_encoded(start, word, page) for word in words.split()) >= 2:
            return page
    return None


def _has_overlong_line(text: str) -> bool:
    start = 0
    while len(text) - start > MAX_LINE_CHARACTERS:
        start = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1) + 1
        if not start:
            return True
    return False


def _contains_encoded(probe: bytes, name: str, code_page: str) -> bool:
    try:
        return name.encode(code_page) in probe
    except UnicodeEncodeError:
        return False


@contextmanager
def _open_binary(
    path: Path,
) -> Iterator[tuple[io.BufferedReader, io.BufferedReader | gzip.GzipFile]]:
    """Yield the file on disk and a stream of its decompressed content."""
    with path.open("rb") as file:
        try:
            yield file, gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(
                f"{path}: the gzip data is damaged or incomplete. Copy or export the file again."
            ) from None
        except UnicodeError as error:
            raise InputError(
                f"{path}: cannot decode the text: {error}. Check --encoding, or save the file "
                "as UTF-8."
            ) from None

"""Recognises quality columns, and decides which of their words and codes mean good."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.grid import CellChunk, CellGrid, quote_cell
from boilermon.sources.files.layout import TableLayout
from boilermon.sources.files.numbers import looks_numeric

# The last word of a quality column's name, after the name of its tag if it has one.
_NAME = re.compile(
    r"(?P<stem>.*?)(?:^|[\W_]+|(?-i:(?<=[a-z\d])(?=[A-Z])))(?P<kind>"
    r"(?:opc|data)?[ _]?(?:quality(?:[ _]?(?:detail|code|flag))?|qualität|qualité|qual|质量)"
    r"|validity|questionable|confidence|dataintegrity|status[ _]?code|qstatus"
    r"|(?P<weak>(?:is[ _]?)?(?:good|valid|bad)|status|state|flag|q|qc))\W*",
    re.IGNORECASE,
)
_GOOD_WORD = re.compile(r"(opc\W*)?(good|gut|bon|ok|valid|normal)(?!.*(bad|not)).*|g|好|良好|正常")
_BAD_WORD = re.compile(r"(bad|uncertain|questionable|suspect|doubtful|invalid|schlecht).*")
_BOOLEAN_CODES = {"true": 1, "yes": 1, "wahr": 1, "false": 0, "no": 0, "falsch": 0}
_MAX_FLAGS = 1000

QualityScheme = Callable[[int], bool]  # returns True for a good code


def quality_column_tag(name: str, cells: Sequence[str], *, is_expected: bool = False) -> str | None:
    """Return the tag name that a quality column's heading starts with, or "" if it has none.

    Return None for any other column. A heading such as "Pump status" may be a real tag, so it
    counts only if its cells hold quality words or codes, or if a quality column `is_expected`.
    """
    match = _NAME.fullmatch(name[:500])
    words = [cell.lower() for cell in cells[:20]]
    has_quality_words = any(w.startswith("good") or _BAD_WORD.fullmatch(w) for w in words)
    if match is None:
        is_all_words = has_quality_words and not any(map(looks_numeric, words))
        return "" if is_all_words and not name else None
    if any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", word) for word in words):
        return None  # a measurement, such as steam quality
    if match["weak"] and not (is_expected or has_quality_words or {"192", "ok"} & set(words)):
        return None
    return match["stem"]


class QualityFilter:
    """Finds the values of one file whose quality flag is not good, and counts them."""

    def __init__(
        self,
        grid: CellGrid,
        layout: TableLayout,
        columns: dict[int, list[int]],
        good: Collection[str],
    ) -> None:
        """`columns` maps each quality column to the value columns that it applies to."""
        self._grid = grid
        self._good_flags = {_normalise_flag(flag) for flag in good}
        self._columns = {} if "any" in self._good_flags else columns
        self._dropped: Counter[str] = Counter()
        self._first_line = 0
        self._schemes: dict[int, QualityScheme] = {}
        if not self._good_flags:
            self._choose_schemes(layout)

    @property
    def columns(self) -> list[int]:
        return list(self._columns)

    def is_bad(
        self, chunk: CellChunk, value_column: int, has_number: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Return a mask of the rows in which a value column's quality is not good."""
        is_bad = np.zeros(len(chunk.lines), bool)
        for column in (
            c for c, value_columns in self._columns.items() if value_column in value_columns
        ):
            cells = chunk.cells[column]
            flags = cells.drop_nulls().unique()
            if len(flags) > _MAX_FLAGS:
                raise self._grid.error(
                    f"column {column + 1} has the heading of a quality column, but holds more "
                    f"than {_MAX_FLAGS:,} different values. Use --good-quality any to ignore "
                    "quality columns."
                )
            is_good = [self._is_good(column, _normalise_flag(str(flag))) for flag in flags]
            bad = flags.filter(~pl.Series(is_good, dtype=pl.Boolean))
            if len(bad):
                has_bad_flag = cells.is_in(bad.implode()).fill_null(False).to_numpy()
                if len(dropped := np.flatnonzero(has_bad_flag & has_number & ~is_bad)):
                    self._first_line = self._first_line or chunk.lines[int(dropped[0])]
                    for flag, count in cells[dropped].value_counts().iter_rows():
                        self._dropped[str(flag).strip().removesuffix(".0")] += count
                is_bad |= has_bad_flag
        return is_bad

    def report_dropped(self) -> None:
        """Add a note on the values that were dropped."""
        if self._dropped:
            flags = [
                f"{quote_cell(flag)} ({count:,})" for flag, count in self._dropped.most_common()
            ]
            self._grid.notes.append(
                f"dropped {format_count(self._dropped.total(), 'value')} whose quality is not "
                f"good (first: line {self._first_line}): {format_list(flags, 5)}. To keep other "
                "qualities, list every acceptable one with --good-quality."
            )

    def _is_good(self, column: int, flag: str) -> bool:
        if self._good_flags or not flag:
            return flag in self._good_flags or not flag
        code = _parse_code(flag)
        if code is not None:
            return self._schemes.get(column, _is_good_in_opc_da)(code)
        return bool(_GOOD_WORD.fullmatch(flag))

    def _choose_schemes(self, layout: TableLayout) -> None:
        """Choose each column's scheme of codes, from its heading or from the codes in it.

        Zero is good in OPC UA, PI and Wonderware, but bad in OPC DA, WinCC and Proficy.
        """
        undecided: dict[str, list[int]] = {}
        for column in self._columns:
            match = _NAME.fullmatch(layout.names[column][:500])
            kind = re.sub(r"^is|[ _]", "", match["kind"].lower()) if match else ""
            flags = {_normalise_flag(cell) for cell in layout.cells(column)}
            if scheme := _SCHEMES_BY_NAME.get(kind):
                self._schemes[column] = scheme
            elif "192" not in flags and (
                not flags or any(_parse_code(f) is not None for f in flags)
            ):
                undecided.setdefault(kind, []).append(column)
        for columns in undecided.values():
            codes = self._count_codes(layout, columns)
            scheme = _detect_scheme(codes, is_wonderware="wwtagkey" in map(str.lower, layout.names))
            if scheme is None and any("192" in layout.cells(other) for other in self._columns):
                scheme = lambda code: True  # noqa: E731 - the OPC quality column decides
            if scheme is None:
                raise self._grid.error(
                    f"the quality column {quote_cell(layout.names[columns[0]])} holds the codes "
                    f"{format_list([str(code) for code in sorted(codes)], 6)}, and historians "
                    "differ on which is good. Name the good code, for example --good-quality "
                    f"{codes.most_common(1)[0][0]}, or ignore quality with --good-quality any."
                )
            self._schemes.update(dict.fromkeys(columns, scheme))

    def _count_codes(self, layout: TableLayout, columns: list[int]) -> Counter[int]:
        """Count the quality codes in the whole file, in rows that hold a number."""
        codes: Counter[int] = Counter()
        needed = sorted({*columns, *(c for column in columns for c in self._columns[column])})
        for chunk in self._grid.chunks(layout.first_line, len(layout.names), needed):
            for column in columns:
                value_columns = (chunk.cells[c].cast(pl.String) for c in self._columns[column])
                has_number = pl.any_horizontal(
                    c.str.contains(r"^\s*[-+]?[\d.,]+") for c in value_columns
                )
                flags = chunk.cells[column].filter(pl.select(has_number).to_series()).drop_nulls()
                for flag, count in flags.value_counts(sort=True).head(_MAX_FLAGS).iter_rows():
                    if (code := _parse_code(_normalise_flag(str(flag)))) is not None:
                        codes[code] += count
        return codes


def _is_good_in_opc_da(code: int) -> bool:
    return 0 <= code < 65536 and code & 0xC0 == 0xC0


def _is_good_in_opc_ua(code: int) -> bool:
    return 0 <= code < 0x40000000


_SCHEMES_BY_NAME: dict[str, QualityScheme] = {
    **dict.fromkeys(("validity", "valid", "good"), lambda code: code == 1),
    **dict.fromkeys(("questionable", "bad"), lambda code: code == 0),
    **dict.fromkeys(("opcquality", "dataintegrity"), _is_good_in_opc_da),
    "confidence": lambda code: code == 100,
    "statuscode": _is_good_in_opc_ua,
}


def _detect_scheme(codes: Collection[int], *, is_wonderware: bool) -> QualityScheme | None:
    """Identify the historian's scheme from the codes in use. Return None if it is ambiguous."""
    found = set(codes)
    if any(abs(code) >= 0x40000000 for code in found):
        return _is_good_in_opc_ua
    if any(map(_is_good_in_opc_da, found)):
        return _is_good_in_opc_da
    if is_wonderware or 133 in found:  # 133 marks the value at the start of the query
        return lambda code: code in (0, 133)
    if 128 in found:  # WinCC, which uses the PROFIBUS PA codes
        return lambda code: 128 <= code < 256
    if 100 in found:  # per cent good
        return lambda code: code == 100
    if all(code <= 0 for code in found):  # PI's states are negative
        return lambda code: code == 0
    return (lambda code: code == 1) if found == {1} else None


def _normalise_flag(flag: str) -> str:
    return flag.strip().lower().removesuffix(".0")


def _parse_code(flag: str) -> int | None:
    if re.fullmatch(r"-?[0-9]{1,12}|0x[0-9a-f]{1,8}", flag):
        return int(flag, 16 if "x" in flag else 10)
    return _BOOLEAN_CODES.get(flag)

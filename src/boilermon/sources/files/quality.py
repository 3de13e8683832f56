"""Quality columns: which ones they are, and which of their words and codes mean good."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.grid import Chunk, Grid, quoted
from boilermon.sources.files.layout import Layout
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
_TRUTH = {"true": 1, "yes": 1, "wahr": 1, "false": 0, "no": 0, "falsch": 0}
_MOST_FLAGS = 1000

Scheme = Callable[[int], bool]


def quality_stem(name: str, cells: Sequence[str], *, is_expected: bool = False) -> str | None:
    """None unless this is a quality column; else the tag that its name starts with, if any.

    "Pump status" may well be a tag, so such a name counts only over words or codes of quality.
    """
    match = _NAME.fullmatch(name[:500])
    words = [cell.lower() for cell in cells[:20]]
    shows_quality = any(w.startswith("good") or _BAD_WORD.fullmatch(w) for w in words)
    if match is None:
        is_all_words = shows_quality and not any(map(looks_numeric, words))
        return "" if is_all_words and not name else None
    if any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", word) for word in words):
        return None  # a measured quality, such as steam's
    if match["weak"] and not (is_expected or shows_quality or {"192", "ok"} & set(words)):
        return None
    return match["stem"]


class Quality:
    """Judges the flags of one file, and counts what they cost."""

    def __init__(
        self, grid: Grid, layout: Layout, columns: dict[int, list[int]], good: Collection[str]
    ) -> None:
        """`columns` gives, for each quality column, the value columns that it speaks of."""
        self._grid = grid
        self._given = {_tidied(flag) for flag in good}
        self._columns = {} if "any" in self._given else columns
        self._lost: Counter[str] = Counter()
        self._first_line = 0
        self._schemes: dict[int, Scheme] = {}
        if not self._given:
            self._choose_schemes(layout)

    @property
    def columns(self) -> list[int]:
        return list(self._columns)

    def is_bad(
        self, chunk: Chunk, value_column: int, has_number: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        is_bad = np.zeros(len(chunk.lines), bool)
        for column in (c for c, judged in self._columns.items() if value_column in judged):
            cells = chunk.cells[column]
            flags = cells.drop_nulls().unique()
            if len(flags) > _MOST_FLAGS:
                raise self._grid.error(
                    f"column {column + 1} is named like a quality, but holds over "
                    f"{_MOST_FLAGS:,} different flags. --good-quality any ignores it."
                )
            verdicts = [self._is_good(column, _tidied(str(flag))) for flag in flags]
            bad = flags.filter(~pl.Series(verdicts, dtype=pl.Boolean))
            if len(bad):
                own = cells.is_in(bad.implode()).fill_null(False).to_numpy()
                if len(lost := np.flatnonzero(own & has_number & ~is_bad)):
                    self._first_line = self._first_line or chunk.lines[int(lost[0])]
                    for flag, count in cells[lost].value_counts().iter_rows():
                        self._lost[str(flag).strip().removesuffix(".0")] += count
                is_bad |= own
        return is_bad

    def account(self) -> None:
        if self._lost:
            flags = [f"{quoted(flag)} ({count:,})" for flag, count in self._lost.most_common()]
            self._grid.notes.append(
                f"dropped {format_count(self._lost.total(), 'value')} whose quality is not good "
                "(first: "
                f"line {self._first_line}): {format_list(flags, 5)}. --good-quality names "
                "the flags "
                "to keep."
            )

    def _is_good(self, column: int, flag: str) -> bool:
        if self._given or not flag:
            return flag in self._given or not flag
        code = _code(flag)
        if code is not None:
            return self._schemes.get(column, _is_good_in_opc_da)(code)
        return bool(_GOOD_WORD.fullmatch(flag))

    def _choose_schemes(self, layout: Layout) -> None:
        """Zero is good in OPC UA, PI and Wonderware, and bad in OPC DA, WinCC and Proficy."""
        open_columns: dict[str, list[int]] = {}
        for column in self._columns:
            match = _NAME.fullmatch(layout.names[column][:500])
            kind = re.sub(r"^is|[ _]", "", match["kind"].lower()) if match else ""
            flags = {_tidied(cell) for cell in layout.cells(column)}
            if scheme := _SCHEMES_BY_NAME.get(kind):
                self._schemes[column] = scheme
            elif "192" not in flags and (not flags or any(_code(f) is not None for f in flags)):
                open_columns.setdefault(kind, []).append(column)
        for columns in open_columns.values():
            codes = self._codes_beside_numbers(layout, columns)
            scheme = _scheme_for(codes, is_wonderware="wwtagkey" in map(str.lower, layout.names))
            if scheme is None and any("192" in layout.cells(other) for other in self._columns):
                scheme = lambda code: True  # noqa: E731 - an OPC quality beside it decides
            if scheme is None:
                raise self._grid.error(
                    f"the column {quoted(layout.names[columns[0]])} holds the codes "
                    f"{format_list([str(code) for code in sorted(codes)], 6)}, and "
                    "historians differ "
                    f"on which is good. Say so, as in --good-quality {codes.most_common(1)[0][0]}, "
                    "or ignore the column with --good-quality any."
                )
            self._schemes.update(dict.fromkeys(columns, scheme))

    def _codes_beside_numbers(self, layout: Layout, columns: list[int]) -> Counter[int]:
        codes: Counter[int] = Counter()
        needed = sorted({*columns, *(c for column in columns for c in self._columns[column])})
        for chunk in self._grid.chunks(layout.first_line, len(layout.names), needed):
            for column in columns:
                judged = (chunk.cells[c].cast(pl.String) for c in self._columns[column])
                has_number = pl.any_horizontal(c.str.contains(r"^\s*[-+]?[\d.,]+") for c in judged)
                flags = chunk.cells[column].filter(pl.select(has_number).to_series()).drop_nulls()
                for flag, count in flags.value_counts(sort=True).head(_MOST_FLAGS).iter_rows():
                    if (code := _code(_tidied(str(flag)))) is not None:
                        codes[code] += count
        return codes


def _is_good_in_opc_da(code: int) -> bool:
    return 0 <= code < 65536 and code & 0xC0 == 0xC0


def _is_good_in_opc_ua(code: int) -> bool:
    return 0 <= code < 0x40000000


_SCHEMES_BY_NAME: dict[str, Scheme] = {
    **dict.fromkeys(("validity", "valid", "good"), lambda code: code == 1),
    **dict.fromkeys(("questionable", "bad"), lambda code: code == 0),
    **dict.fromkeys(("opcquality", "dataintegrity"), _is_good_in_opc_da),
    "confidence": lambda code: code == 100,
    "statuscode": _is_good_in_opc_ua,
}


def _scheme_for(codes: Collection[int], *, is_wonderware: bool) -> Scheme | None:
    found = set(codes)
    if any(abs(code) >= 0x40000000 for code in found):
        return _is_good_in_opc_ua
    if any(map(_is_good_in_opc_da, found)):
        return _is_good_in_opc_da
    if is_wonderware or 133 in found:  # 133 marks the value at the start of the query
        return lambda code: code in (0, 133)
    if 128 in found:  # WinCC, after PROFIBUS PA
        return lambda code: 128 <= code < 256
    if 100 in found:  # per cent good
        return lambda code: code == 100
    if all(code <= 0 for code in found):  # PI's states are negative
        return lambda code: code == 0
    return (lambda code: code == 1) if found == {1} else None


def _tidied(flag: str) -> str:
    return flag.strip().lower().removesuffix(".0")


def _code(flag: str) -> int | None:
    if re.fullmatch(r"-?[0-9]{1,12}|0x[0-9a-f]{1,8}", flag):
        return int(flag, 16 if "x" in flag else 10)
    return _TRUTH.get(flag)

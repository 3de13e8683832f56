"""Reads the fuel library and the melt tables, and the blends that the flags name."""

import re
from collections.abc import Mapping
from pathlib import Path
from unicodedata import normalize

import numpy as np
from pydantic import ValidationError

from boilermon.cli.reading import Reading
from boilermon.cli.tables import first_problem, known_columns
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.formatting import format_list
from boilermon.physics.ash.slagging import FOULING_C, SLAGGING_C, VISCOSITY_C, Melt, melt_of_curve
from boilermon.physics.basics import Array
from boilermon.sources.files.table import Row, Table, read_table
from boilermon.studies.ash.indices import Stock
from boilermon.studies.ash.melts import MeltTable
from boilermon.studies.fuels.library import ASH_PARTS, Analysis

MAX_FUELS = 1000
_LABELS = ("fuel", "coal", "name")
_SYNONYMS = {
    **{"carbon": "c", "hydrogen": "h", "oxygen": "o", "nitrogen": "n"},
    **{"sulphur": "s", "sulfur": "s", "chlorine": "cl", "idt_ox_c": "idt_c", "ht_ox_c": "ht_c"},
    **{"ft_ox_c": "flow_temperature", "ft_c": "flow_temperature"},  # not used, and no misspelling
}
_PER_CENT = ("", "_pct", "_wt", "_wt_pct")
_WORDS = {"as_received": "as_received", "ar": "as_received", "as_fired": "as_received", "db": "dry"}
_WORDS |= {"dry_ash_free": "daf", "dry_and_ash_free": "daf"}
_MAY_BE_BOUNDS = (*ASH_PARTS, "s", "cl", "n", "idt_c", "ht_c")
_CURVE, _MEANS = ("t_c", "melt_fraction"), ("phi_sl", "phi_htf")
_VISCOSITY = "log10_mu_1250"


def checked(flag: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{flag}: {value:g} must be from {least:g} to {most:g}.")


def read_stock(
    path: Path, reading: Reading, melt_file: Path | None, capture: float | None, *, by_heat: bool
) -> Stock:
    checked("--capture", capture, 0, 1)
    stock = Stock(_analyses(path, reading))
    tables = _melt_tables(melt_file, reading, stock, by_heat=by_heat) if melt_file else []
    return Stock(stock.analyses, tables, capture)


def known_fuel(name: str, stock: Stock, where: str) -> str:
    if name not in stock.analyses:
        raise InputError(f"{where}: no fuel is named {name!r}. {did_you_mean(name, stock.names)}")
    return name


def blend_of(text: str, stock: Stock, where: str, *, by_heat: bool) -> tuple[Stock, Array]:
    """The fuels of "coal" or "coal=80+straw=20", and one row of their shares by mass."""
    if text in stock.analyses or "=" not in text:
        return stock.only([known_fuel(text, stock, where)]), np.ones((1, 1))
    part = r"\s*([^=]+?)\s*=\s*(\d+\.?\d*|\.\d+)\s*%?\s*(?:\+|$)"
    if not re.fullmatch(f"(?:{part})+", text):
        raise InputError(f"{where}: cannot read {text!r}. Write coal=80+straw=20, in per cent.")
    pairs = [(known_fuel(name, stock, where), float(n)) for name, n in re.findall(part, text)]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{where}: {text!r} names a fuel twice. Name each once.")
    if abs((total := sum(share for _, share in pairs)) - 100) > 0.11:
        raise InputError(f"{where}: the shares of {text!r} add up to {total:g} %, not 100 %.")
    own = stock.only([name for name, share in pairs if share])
    shares = np.array([[share / total for _, share in pairs if share]])
    return own, own.fuels.mass_shares(shares) if by_heat else shares


def fired(
    texts: list[str] | None, stock: Stock, *, by_heat: bool
) -> dict[str, tuple[Stock, Array]]:
    return {text: blend_of(text, stock, "--fuel", by_heat=by_heat) for text in texts or stock.names}


def _analyses(path: Path, reading: Reading) -> dict[str, Analysis]:
    table = read_table(path, options=reading.options())
    if len(table.rows) > MAX_FUELS:
        raise InputError(f"{path}: over {MAX_FUELS:,} fuels. Split the table.")
    columns = _library_columns(table)
    label = next((columns[key] for key in _LABELS if key in columns), None)
    if label is None or "ash" not in columns:
        raise InputError(
            f"{path}: a fuel library needs the columns fuel, ash and a heating value. "
            "docs/fuel-advisor.md lists them all."
        )
    analyses: dict[str, Analysis] = {}
    for row in table.rows:
        if not (name := row.text(label)) or name in analyses:
            raise row.error(label, f"{name!r} is empty or taken. Give each fuel its own name.")
        cells = {k: _cell(row, column, k) for k, column in columns.items() if k not in _LABELS}
        try:
            analyses[name] = Analysis.model_validate(
                {k: v for k, v in cells.items() if v is not None}
            )
        except ValidationError as error:
            key, problem = first_problem(error)
            raise row.error(f"{name}: {columns.get(key, key)}" if key else name, problem) from None
    _note_assumptions(analyses)
    return analyses


def _library_columns(table: Table) -> dict[str, str]:
    fields = Analysis.model_fields
    plain = dict(zip(fields, fields, strict=True)) | _SYNONYMS
    spellings = {name + unit: key for name, key in plain.items() for unit in _PER_CENT}
    columns = known_columns(table, [*_LABELS, *fields], spellings)
    for column in table.columns:
        stem = plain.get(re.split(r"[\W_]", column.lower())[0])
        if column not in columns.values() and stem and stem not in columns:
            raise InputError(
                f"{table.path}: the column {column!r} is not known. Name it {stem!r} if it is in "
                "per cent, and give the basis in the column basis."
            )
    return columns


def _cell(row: Row, column: str, key: str) -> float | str | None:
    text = row.text(column)
    if key in ("basis", "kind"):
        word = re.sub(r"\W+", "_", normalize("NFKC", text).lower()).strip("_")
        return _WORDS.get(word, word) or None
    if key in _MAY_BE_BOUNDS and (bound := re.fullmatch(r"([<>])\s*(\d+(?:[.,]\d{1,2})?)", text)):
        # Below a laboratory's limit of detection, or above the reach of its furnace.
        value = float(bound[2].replace(",", "."))
        if key.endswith("_c") == (bound[1] == ">"):
            return value if key.endswith("_c") else value / 2
    return row.optional_number(column)


def _note_assumptions(analyses: Mapping[str, Analysis]) -> None:
    remarks = {
        "no moisture is given, so taken as dry": lambda a: a.moisture is None,
        "no elements are given, so estimated from the heating value": lambda a: a.is_estimated,
        "no ash analysis, so no ash results": lambda a: a.sio2 is None,
        "on the daf basis, so the ash is read as dry": lambda a: a.basis == "daf",
        "taken as biomass (the column kind overrules)": lambda a: a.is_biomass and not a.kind,
    }
    for remark, applies in remarks.items():
        if names := [name for name, analysis in analyses.items() if applies(analysis)]:  # type: ignore[no-untyped-call]
            note(f"{remark}: {format_list(names, 12)}.")


def _melt_tables(path: Path, reading: Reading, stock: Stock, *, by_heat: bool) -> list[MeltTable]:
    table = read_table(
        path, ["fuel"], Reading(decimal=reading.decimal, encoding=reading.encoding).options()
    )
    columns = known_columns(table, ["fuel", *_CURVE, *_MEANS, _VISCOSITY])
    is_curve = _CURVE[0] in columns
    if not {*(_CURVE if is_curve else _MEANS), _VISCOSITY} <= columns.keys():
        raise InputError(
            f"{path}: melt tables need {_VISCOSITY}, with t_c and melt_fraction or with phi_sl "
            "and phi_htf."
        )
    groups: dict[str, list[Row]] = {}
    for row in table.rows:
        groups.setdefault(row.text(columns["fuel"]), []).append(row)
    tables = []
    for text, rows in groups.items():
        own, shares = blend_of(text, stock, f"{path}: line {rows[0].line}", by_heat=by_heat)
        melt = _melt(rows, columns, is_curve=is_curve)
        tables.append(MeltTable(dict(zip(own.names, shares[0].tolist(), strict=True)), melt))
    return tables


def _melt(rows: list[Row], columns: Mapping[str, str], *, is_curve: bool) -> Melt:
    def share(row: Row, key: str) -> float:
        if not 0 <= (value := row.number(columns[key])) <= 1:
            raise row.error(columns[key], f"{value:g} is not a share from 0 to 1.")
        return value

    first = rows[0]
    viscosities = {row.optional_number(columns[_VISCOSITY]) or 0.0 for row in rows} - {0.0}
    if len(viscosities) != 1 or not 1 <= (log10_poise := viscosities.pop()) <= 15:
        problem = f"give one value for each fuel: log10 of poise at {VISCOSITY_C:g} °C, 1 to 15."
        raise first.error(columns[_VISCOSITY], problem)
    if not is_curve:
        if len(rows) > 1:
            raise rows[1].error(columns["fuel"], "has an earlier row too. Keep one.")
        return Melt(*np.array([*(share(first, key) for key in _MEANS), log10_poise]))
    curve = {row.number(columns["t_c"]): share(row, "melt_fraction") for row in rows}
    if len(curve) < len(rows) or min(curve) > FOULING_C[0] or max(curve) < SLAGGING_C[1]:
        problem = f"must reach from {FOULING_C[0]:g} to {SLAGGING_C[1]:g} °C, each value once."
        raise first.error(columns["t_c"], problem)
    celsius, molten = np.array(sorted(curve.items())).T
    return melt_of_curve(celsius, molten, log10_poise)

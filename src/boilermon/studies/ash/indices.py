"""What the ash of each fuel or blend is like, as the columns of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boilermon.core.records import Column
from boilermon.physics.ash import composition, slagging
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.combustion.feedstock import (
    CHLORINE_KG_MOL,
    SULPHUR_KG_MOL,
    Feedstock,
    ash_burden_g_kg,
    normal_volumes_m3,
)
from boilermon.studies.ash.melts import MeltTable, tabulated_melt
from boilermon.studies.fuels.library import Analysis
from boilermon.studies.tube_life.study import Row

Columns = dict[str, Column]
RANKING = "estimate: ranking only"
CAVEAT = (
    f"Where melt_source is '{RANKING}', slagging_index and fouling_index rank the fuels and give "
    "no severity; outside_range names what lies beyond the three coals that the estimate rests on."
)
ALKALI_CAVEAT = (
    "Free alkali from biomass fouls and corrodes, and is not in fouling_index: see "
    "free_alkali_g_kg, and `study ash --salts`."
)
_BANDED = ("base_acid", "slagging_factor", "fouling_factor", "t25_c", "silica_ratio")


@dataclass(frozen=True, slots=True)
class Stock:
    """The fuels of one study, in the order of the columns of every array of shares."""

    analyses: Mapping[str, Analysis]
    melt_tables: Sequence[MeltTable] = ()
    capture: float | None = None  # of the soluble alkali; default: estimated

    @property
    def names(self) -> list[str]:
        return list(self.analyses)

    @property
    def fuels(self) -> Feedstock:
        return Feedstock.joined([analysis.feedstock() for analysis in self.analyses.values()])

    def only(self, names: Sequence[str]) -> "Stock":
        return Stock({name: self.analyses[name] for name in names}, self.melt_tables, self.capture)

    def capture_of(self, feed: Feedstock) -> Array:
        if self.capture is None:
            return slagging.estimated_capture(feed)
        return np.full(len(feed.chlorine), self.capture)


def deposit_columns(stock: Stock, mass_shares: Array) -> Columns:
    """The thesis's indices, with what they rest on."""
    feed = stock.fuels.blends(mass_shares)
    capture, burden = stock.capture_of(feed), ash_burden_g_kg(feed.fuel)
    estimate, outside = slagging.estimated_melt(feed, capture)
    tabulated = tabulated_melt(stock.melt_tables, stock.names, stock.fuels, mass_shares)
    is_tabulated = np.isfinite(tabulated.slagging)
    melt = slagging.Melt(*np.where(is_tabulated, tabulated, estimate))
    source = np.select([is_tabulated, np.isfinite(melt.slagging)], ["table", RANKING], "")
    soluble_pct = feed.biomass_oxides.k2o + feed.biomass_oxides.na2o
    return {
        "slagging_index": melt.slagging_index(burden),
        "fouling_index": melt.fouling_index(burden),
        "melt_source": source.astype(object),
        "outside_range": flags({name: mask & ~is_tabulated for name, mask in outside.items()}),
        "ash_burden_g_kg": burden,
        "melt_slagging": melt.slagging,
        "melt_fouling": melt.fouling,
        "slagging_stickiness": melt.slagging_stickiness,
        "slagging_norm": melt.slagging_norm,
        "fouling_stickiness": melt.fouling_stickiness,
        "fouling_norm": melt.fouling_norm,
        "alkali_capture": np.where(soluble_pct > 0, capture, np.nan),
        "free_alkali_g_kg": 10 * (1 - capture) * soluble_pct * feed.fuel.ash,
        "chlorine_pct": 100 * feed.chlorine,
        "lhv_mj_kg": np.asarray(feed.fuel.lhv_j_kg) / 1e6,
        "cost_per_gj": 1e6 * feed.price_per_t / feed.fuel.lhv_j_kg,
    }


def ash_row(stock: Stock, mass_shares: Array, gas_k: float, sticky_pa_s: float) -> Row:
    """Everything about one fuel or blend; ``mass_shares`` has one row."""
    feed = stock.fuels.blends(mass_shares)
    fuel, oxides = feed.fuel, feed.oxides
    sulphur = mass_shares @ [analysis.sulphur for analysis in stock.analyses.values()]
    viscosity_pa_s, volumes_m3 = oxides.viscosity_pa_s(gas_k), normal_volumes_m3(fuel)
    (row,) = as_rows(
        {
            "base_acid": oxides.base_acid,
            "slagging_factor": oxides.base_acid * 100 * sulphur / (1 - fuel.moisture),
            "fouling_factor": oxides.base_acid * oxides.na2o,
            "t25_c": oxides.t25_k - ZERO_CELSIUS_K,
            **deposit_columns(stock, mass_shares),
            "biomass_pct": 100 * feed.biomass_share,
            "silica_ratio": oxides.silica_ratio,
            "log10_viscosity_pa_s": np.log10(viscosity_pa_s),
            "sticking_probability": composition.sticking_probability(viscosity_pa_s, sticky_pa_s),
            **_molar_ratios(feed, sulphur),
            "air_nm3_kg": volumes_m3["air"],
            "gas_nm3_kg": volumes_m3["wet_gas"],
        }
    )
    first, *others = stock.analyses.values()
    has_fusion = not others and first.idt_c and first.ht_c
    fusion_c = (
        composition.fusion_index_c(first.idt_c or 0, first.ht_c or 0) if has_fusion else np.nan
    )
    row["fusion_index_c"] = fusion_c
    return row | _bands(row, oxides)


def _molar_ratios(feed: Feedstock, sulphur: Array) -> Columns:
    oxides, chlorine_mol = feed.oxides, feed.chlorine / CHLORINE_KG_MOL
    alkali_mol, sulphur_mol = slagging.alkali_mol(oxides), sulphur / SULPHUR_KG_MOL
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "alkali_per_2s_cl": feed.fuel.ash * alkali_mol / (2 * sulphur_mol + chlorine_mol),
            "s_per_cl": sulphur_mol / chlorine_mol,
            "si_al_per_alkali": (oxides.cation_mol("sio2") + oxides.cation_mol("al2o3"))
            / alkali_mol,
        }


def _bands(row: Row, oxides: composition.Oxides) -> Row:
    """Each index is banded for every ash, as in the thesis; one meant for the other is named."""
    if np.isnan(oxides.sio2[0]):
        ash_type, unsuited = "", ""
    elif oxides.is_bituminous[0]:
        ash_type, unsuited = "bituminous", "base_acid"
    else:
        ash_type, unsuited = "lignitic", "slagging_factor fouling_factor"
    bands: Row = {"ash_type": ash_type}
    for index in (*_BANDED, "fusion_index_c"):
        bands[f"{index.removesuffix('_c')}_band"] = composition.band(
            index, float(row[index] or 0.0)
        )
    bands["na2o_band"] = composition.band(f"na2o_{ash_type}", float(oxides.na2o[0]))
    return bands | {"not_for_this_ash_type": unsuited}


def flags(masks: Mapping[str, Mask]) -> Column:
    """For each row, the names whose mask is set."""
    rows = zip(*(mask.tolist() for mask in masks.values()), strict=True)
    texts = (" ".join(n for n, is_set in zip(masks, row, strict=True) if is_set) for row in rows)
    return np.array(list(texts), dtype=object)


def as_rows(columns: Mapping[str, Column]) -> list[Row]:
    cells = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]

"""Slagging and fouling indices of fuels and blends, as the columns of a table."""

import numpy as np

from boilermon.physics.ash import composition, slagging
from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.physics.combustion.feedstock import (
    CHLORINE_KG_MOL,
    SULPHUR_KG_MOL,
    Feedstock,
    ash_burden_g_kg,
    normal_volumes_m3,
)
from boilermon.studies.ash.melts import tabulated_melt
from boilermon.studies.fuels.library import Blend, FuelLibrary
from boilermon.studies.rows import Columns, ResultRow, flag_column, to_rows

ESTIMATED_MELT = "estimate: ranking only"
MELT_CAVEAT = (
    f"Where melt_source is '{ESTIMATED_MELT}', slagging_index and fouling_index rank the fuels "
    "but give no severity. outside_range lists the properties that are outside the range of the "
    "three coals on which the estimate is based."
)
ALKALI_CAVEAT = (
    "Free alkali from biomass causes fouling and corrosion, but is not in fouling_index. See "
    "free_alkali_g_kg, and `study ash --salts`."
)
_INDICES_WITH_BANDS = ("base_acid", "slagging_factor", "fouling_factor", "t25_c", "silica_ratio")


def deposit_columns(library: FuelLibrary, mass_fractions: Array) -> Columns:
    """Calculate Plaza's slagging and fouling indices and their inputs, for each blend."""
    feed = library.fuels.blend(mass_fractions)
    capture, burden = library.alkali_capture(feed), ash_burden_g_kg(feed.fuel)
    estimate, outside = slagging.estimate_melt(feed, capture)
    tabulated = tabulated_melt(library.melt_tables, library.names, library.fuels, mass_fractions)
    is_tabulated = np.isfinite(tabulated.slagging)
    melt = slagging.AshMelt(*np.where(is_tabulated, tabulated, estimate))
    source = np.select([is_tabulated, np.isfinite(melt.slagging)], ["table", ESTIMATED_MELT], "")
    soluble_pct = feed.biomass_oxides.k2o + feed.biomass_oxides.na2o
    return {
        "slagging_index": melt.slagging_index(burden),
        "fouling_index": melt.fouling_index(burden),
        "melt_source": source.astype(object),
        "outside_range": flag_column(
            {name: mask & ~is_tabulated for name, mask in outside.items()}
        ),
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


def ash_row(blend: Blend, gas_k: float, sticky_pa_s: float) -> ResultRow:
    """Calculate every ash index of one fuel or blend, and the severity bands."""
    (library, mass_fractions), feed = blend, blend.feed()
    fuel, oxides = feed.fuel, feed.oxides
    sulphur = mass_fractions @ [analysis.sulphur for analysis in library.analyses.values()]
    viscosity_pa_s, volumes_m3 = oxides.viscosity_pa_s(gas_k), normal_volumes_m3(fuel)
    (row,) = to_rows(
        {
            "base_acid": oxides.base_acid,
            "slagging_factor": oxides.base_acid * 100 * sulphur / (1 - fuel.moisture),
            "fouling_factor": oxides.base_acid * oxides.na2o,
            "t25_c": oxides.t25_k - ZERO_CELSIUS_K,
            **deposit_columns(library, mass_fractions),
            "biomass_pct": 100 * feed.biomass_fraction,
            "silica_ratio": oxides.silica_ratio,
            "log10_viscosity_pa_s": np.log10(viscosity_pa_s),
            "sticking_probability": composition.sticking_probability(viscosity_pa_s, sticky_pa_s),
            **_molar_ratios(feed, sulphur),
            "air_nm3_kg": volumes_m3["air"],
            "gas_nm3_kg": volumes_m3["wet_gas"],
        }
    )
    first, *others = library.analyses.values()
    has_fusion = not others and first.idt_c and first.ht_c
    fusion_c = (
        composition.fusion_index_c(first.idt_c or 0, first.ht_c or 0) if has_fusion else np.nan
    )
    row["fusion_index_c"] = fusion_c
    return row | _severity_bands(row, oxides)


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


def _severity_bands(row: ResultRow, oxides: composition.Oxides) -> ResultRow:
    """Band every index, as Plaza does, and list those that do not apply to this ash type."""
    if np.isnan(oxides.sio2[0]):
        ash_type, not_applicable = "", ""
    elif oxides.is_bituminous[0]:
        ash_type, not_applicable = "bituminous", "base_acid"
    else:
        ash_type, not_applicable = "lignitic", "slagging_factor fouling_factor"
    bands: ResultRow = {"ash_type": ash_type}
    for index in (*_INDICES_WITH_BANDS, "fusion_index_c"):
        bands[f"{index.removesuffix('_c')}_band"] = composition.severity_band(
            index, float(row[index] or 0.0)
        )
    bands["na2o_band"] = composition.severity_band(f"na2o_{ash_type}", float(oxides.na2o[0]))
    return bands | {"not_for_this_ash_type": not_applicable}

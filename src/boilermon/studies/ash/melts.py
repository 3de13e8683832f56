"""The melt of each blend: from the user's equilibrium tables where they reach, else estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boilermon.physics.ash.slagging import Melt
from boilermon.physics.basics import Array
from boilermon.physics.combustion.feedstock import Feedstock

_SAME_SHARE = 1e-4


@dataclass(frozen=True, slots=True)
class MeltTable:
    mass_shares: Mapping[str, float]  # of the fuel or blend that it was worked out for
    melt: Melt


def tabulated_melt(
    tables: Sequence[MeltTable], names: Sequence[str], fuels: Feedstock, mass_shares: Array
) -> Melt:
    """Linear in the shares of ash between the tabulated blends; NaN outside them."""
    usable = [table for table in tables if table.mass_shares.keys() <= set(names)]
    if not usable:
        return Melt(*np.full((len(Melt._fields), len(mass_shares)), np.nan))
    known = fuels.ash_shares(np.array([[t.mass_shares.get(n, 0.0) for n in names] for t in usable]))
    # The tabulated blends may span only a point, a line or a plane of all the blends.
    centre = known.mean(axis=0)
    _, spread, axes = np.linalg.svd(known - centre, full_matrices=False)
    axes = axes[spread > _SAME_SHARE]
    offsets = fuels.ash_shares(mass_shares) - centre
    is_spanned = np.abs(offsets - offsets @ axes.T @ axes).max(axis=1) < 10 * _SAME_SHARE
    inside = (1 - _SAME_SHARE) * offsets @ axes.T  # or rounding would push an edge outside
    values = _interpolated((known - centre) @ axes.T, np.array([t.melt for t in usable]), inside)
    return Melt(*np.where(is_spanned, values.T, np.nan))


def _interpolated(known: Array, values: Array, wanted: Array) -> Array:
    if not known.shape[1]:
        return np.tile(values[0], (len(wanted), 1))
    if known.shape[1] == 1:
        order = np.argsort(known[:, 0])
        x, columns = known[order, 0], values[order].T
        return np.column_stack([np.interp(wanted[:, 0], x, y, np.nan, np.nan) for y in columns])
    from scipy.interpolate import LinearNDInterpolator

    return np.asarray(LinearNDInterpolator(known, values)(wanted))

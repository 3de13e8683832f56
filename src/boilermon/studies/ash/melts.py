"""Interpolates the melt of a blend between the user's equilibrium tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boilermon.physics.ash.slagging import AshMelt
from boilermon.physics.basics import Array
from boilermon.physics.combustion.feedstock import Feedstock

_FRACTION_TOLERANCE = 1e-4


@dataclass(frozen=True, slots=True)
class MeltTable:
    """The melt fractions and viscosity of one fuel or blend, from the user's file."""

    mass_fractions: Mapping[str, float]  # of the fuel or blend that it was calculated for
    melt: AshMelt


def tabulated_melt(
    tables: Sequence[MeltTable], names: Sequence[str], fuels: Feedstock, mass_fractions: Array
) -> AshMelt:
    """Interpolate linearly in the fractions of ash. NaN outside the tabulated blends."""
    usable = [table for table in tables if table.mass_fractions.keys() <= set(names)]
    if not usable:
        return AshMelt(*np.full((len(AshMelt._fields), len(mass_fractions)), np.nan))
    known = fuels.ash_fractions(
        np.array([[t.mass_fractions.get(n, 0.0) for n in names] for t in usable])
    )
    # The tabulated blends may span only a point, a line or a plane of all the blends.
    centre = known.mean(axis=0)
    _, singular_values, axes = np.linalg.svd(known - centre, full_matrices=False)
    axes = axes[singular_values > _FRACTION_TOLERANCE]
    offsets = fuels.ash_fractions(mass_fractions) - centre
    is_spanned = np.abs(offsets - offsets @ axes.T @ axes).max(axis=1) < 10 * _FRACTION_TOLERANCE
    inside = (1 - _FRACTION_TOLERANCE) * offsets @ axes.T  # keeps edge points inside
    values = _interpolate((known - centre) @ axes.T, np.array([t.melt for t in usable]), inside)
    return AshMelt(*np.where(is_spanned, values.T, np.nan))


def _interpolate(known: Array, values: Array, points: Array) -> Array:
    if not known.shape[1]:
        return np.tile(values[0], (len(points), 1))
    if known.shape[1] == 1:
        order = np.argsort(known[:, 0])
        x, columns = known[order, 0], values[order].T
        return np.column_stack([np.interp(points[:, 0], x, y, np.nan, np.nan) for y in columns])
    from scipy.interpolate import LinearNDInterpolator

    return np.asarray(LinearNDInterpolator(known, values)(points))

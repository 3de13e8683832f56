"""Derives the cleanliness of every surface, and the typed results for later monitors."""

from collections.abc import Mapping, Sequence

from boilermon.core.fields import Field, GradedField, boiler, furnace, stage
from boilermon.core.records import Column
from boilermon.monitors.links import BalanceResults, Graded, StageResults

Values = dict[Field, Column]  # of one asset, in SI

GRADED_FIELDS = {graded.value: graded for graded in (boiler.PSI, boiler.EFFICIENCY, stage.XI_U)}


def add_cleanliness(by_asset: Mapping[str, Values], stages: Sequence[str]) -> None:
    """Add ``cleanliness`` to the furnace, as ψ over clean ψ, and to each stage, as its ξ_U."""
    inputs = (by_asset["boiler"][field] for field in (*boiler.PSI, boiler.PSI_CLEAN))
    by_asset["furnace"].update(furnace.derive_cleanliness(*inputs))
    for name in stages:
        values = by_asset[name]
        values.update(zip(stage.CLEANLINESS, [values[f] for f in stage.XI_U], strict=True))


def link_results(by_asset: Mapping[str, Values], stages: Sequence[str]) -> BalanceResults:
    """Collect what later monitors need."""
    whole = by_asset["boiler"]
    return BalanceResults(
        state=whole[boiler.STATE],
        load=whole[boiler.LOAD],
        efficiency=_graded(whole, boiler.EFFICIENCY),
        stack_loss=whole[boiler.LOSS_STACK],
        stack_k=whole[boiler.T_STACK_CORRECTED],
        evaporator_w=whole[boiler.Q_EVAPORATOR],
        zeta=whole[boiler.ZETA],
        stages={name: _stage_results(by_asset[name]) for name in stages},
        cleanliness={
            "furnace": _graded(by_asset["furnace"], furnace.CLEANLINESS),
            **{name: _graded(by_asset[name], stage.CLEANLINESS) for name in stages},
        },
    )


def _graded(values: Values, field: GradedField) -> Graded:
    return Graded(values[field.value], values[field.u95], values[field.quality])


def _stage_results(values: Values) -> StageResults:
    return StageResults(
        duty_w=values[stage.DUTY],
        u_w_m2k=values[stage.U],
        gas_in_k=values[stage.T_GAS_IN],
        gas_out_k=values[stage.T_GAS_OUT],
        steam_in_k=values[stage.T_STEAM_IN],
        steam_out_k=values[stage.T_STEAM_OUT],
        flow_kg_s=values[stage.FLOW],
        pressure_pa=values[stage.MEAN_PRESSURE],
    )

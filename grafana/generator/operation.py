"""Builds the dashboards of the fleet, of one unit's overview, and of its sootblowing."""

from dataclasses import replace

from grafana_foundation_sdk.builders.dashboard import Row

from boilermon.core.fields import GradedField, blower, boiler, furnace, spray, stage
from grafana.generator import tiles
from grafana.generator.dashboard import Dashboard, link, uid
from grafana.generator.panels import (
    BLUE,
    FAINT,
    GREY,
    PLAIN,
    STALE,
    Panel,
    event_log,
    latest_table,
    result_trend,
    tile,
    timeline,
    trend,
    with_reference,
)
from grafana.generator.queries import (
    BLOWERS,
    BOILER,
    DAEMON,
    FURNACE,
    SPRAYS,
    STAGES,
    events,
    matches_variable,
)
from grafana.generator.values import ShownField, aggregate, interval_curves, mean_curves

# A stage's cleanliness equals xi_u. Older InfluxDB history has only xi_u, so the panels query that.
STAGE_CLEANLINESS = GradedField(
    *(replace(new, name=old.name) for new, old in zip(stage.CLEANLINESS, stage.XI_U, strict=True))
)
_STATES = {
    "steady": ("steady", FAINT),
    "moving": ("moving", GREY),
    "starting": ("starting", BLUE),
    "off": ("off", "#4d5761"),
    "unknown": ("unknown", STALE),
}


def fleet() -> Dashboard:
    unit_tiles = (
        *(tiles.data_status, tiles.active_alarms, tiles.state, tiles.load),
        *(tiles.efficiency, tiles.efficiency_lost, tiles.smallest_margin, tiles.shortest_life),
    )
    to_unit = link("Overview of this unit", f"/d/{uid('overview')}?${{unit:queryparam}}")
    compared = (boiler.LOAD, boiler.EFFICIENCY.value, boiler.EFFICIENCY_LOST)
    panels = [
        # A row of tiles for each unit: in one table, a unit without data would just be missing.
        Row("${unit}").repeat("unit"),
        *(build().data_links([to_unit]) for build in unit_tiles),
        Row("Units compared"),
        *(result_trend(BOILER, result, 8, by="unit") for result in compared),
    ]
    return Dashboard("fleet", "Fleet", panels, is_fleet=True)


def overview() -> Dashboard:
    cleanliness, efficiency = STAGE_CLEANLINESS.value, boiler.EFFICIENCY.value
    exit_gas = mean_curves(boiler.T_FURNACE_EXIT, boiler.T_FURNACE_EXIT_CHECK)
    losses = mean_curves(
        *(boiler.LOSS_STACK, boiler.LOSS_UNBURNT, boiler.LOSS_RADIATION),
        *(boiler.LOSS_HOPPER, boiler.LOSS_OTHER),
    )
    columns = [
        ShownField.from_result(stage.T_GAS_IN),
        ShownField.from_result(cleanliness),
        ShownField.from_result(STAGE_CLEANLINESS.u95),
        ShownField.from_result(stage.DUTY),
        ShownField.from_result(STAGE_CLEANLINESS.quality, texts=tiles.QUALITIES),
        ShownField.from_result(STAGE_CLEANLINESS.reason, is_long_text=True),
    ]
    states = BOILER.trend({"Boiler": aggregate(boiler.STATE, "last")})
    panels = [
        *(tiles.data_status(), tiles.active_alarms(), tiles.state(), tiles.load()),
        *(tiles.efficiency(), tiles.efficiency_lost()),
        *(tiles.smallest_margin(), tiles.suspect_tags()),
        latest_table("Stages of ${unit}", STAGES, ("asset", "Stage"), columns),
        _furnace_cleanliness(8),
        _psi(8),
        result_trend(STAGES, cleanliness, 8, by="asset").title("Cleanliness of the stages"),
        result_trend(BOILER, boiler.LOAD),
        trend(efficiency.label, BOILER.trend(interval_curves(boiler.EFFICIENCY)), efficiency),
        timeline(boiler.STATE.label, states, _STATES, 3),
        trend("Losses, in % of LHV", BOILER.trend(losses), boiler.LOSS_STACK),
        trend(boiler.T_FURNACE_EXIT.label, BOILER.trend(exit_gas), boiler.T_FURNACE_EXIT),
        result_trend(SPRAYS, spray.FLOW, by="asset"),
        result_trend(BOILER, boiler.EXCESS_AIR),
    ]
    return Dashboard("overview", "Overview", panels)


def sootblowing() -> Dashboard:
    due_in = ShownField.from_result(blower.DUE_IN)
    columns = [
        due_in,
        ShownField.from_result(blower.REASON, is_long_text=True),
        ShownField.from_result(blower.BLOCKED_BY, is_long_text=True),
        ShownField.from_result(blower.LAST_GAIN),
    ]
    running = BLOWERS.trend({blower.RUNNING.label: aggregate(blower.RUNNING, "max")}, "asset")
    cleanliness = STAGES.where(matches_variable("stage")).trend(interval_curves(STAGE_CLEANLINESS))
    panels = [
        tiles.data_status(4),
        tile(DAEMON, ShownField("mode", "Mode"), 4),
        tile(DAEMON, ShownField("control", "In control", texts={"dcs": ("DCS", PLAIN)}), 4),
        tile(BLOWERS, replace(due_in, label="Next blow due in"), 4, of_assets="min"),
        *(tiles.load(4), tiles.efficiency_lost(4)),
        latest_table(
            "Blowers of ${unit}", BLOWERS, ("asset", "Group"), columns, sort_by=due_in.heading
        ),
        timeline("Blows", running, {"0": (" ", FAINT), "1": ("blowing", BLUE)}, 6),
        _furnace_cleanliness(8),
        _psi(8),
        result_trend(BOILER, boiler.FUEL_LOST, 8),
        trend("Cleanliness of ${stage}", cleanliness, STAGE_CLEANLINESS.value, 24)
        .repeat("stage")
        .max_per_row(3),
        event_log("Advice, requests, blows and their gains", events("blow")),
    ]
    return Dashboard("sootblowing", "Sootblowing", panels, "sootblowing", ("stage",), "24h")


def _furnace_cleanliness(width: int) -> Panel:
    query = FURNACE.trend(interval_curves(furnace.CLEANLINESS))
    return trend("Furnace cleanliness", query, furnace.CLEANLINESS.value, width).description(
        "ψ over clean ψ. For history that was written without this result, see the panel of ψ."
    )


def _psi(width: int) -> Panel:
    query = BOILER.trend(interval_curves(boiler.PSI) | mean_curves(boiler.PSI_CLEAN))
    panel = trend(boiler.PSI.value.label, query, boiler.PSI.value, width)
    return with_reference(panel, boiler.PSI_CLEAN.label)

"""Which results the live page shows, and how each is written."""

from dataclasses import dataclass

from boilermon.web.status import Latest

UNKNOWN = "—"


@dataclass(frozen=True, slots=True)
class Figure:
    field: str
    label: str
    unit: str = ""
    digits: int = 0
    scale: float = 1.0

    def values(self, latest: Latest) -> list[float | str | None]:
        """A header has one for each sensor, as ``field.1``, ``field.2`` and so on."""
        return [value for name, value in latest.fields.items() if name.split(".")[0] == self.field]

    def text(self, latest: Latest) -> str:
        numbers = [value for value in self.values(latest) if isinstance(value, float)]
        return self._written(max(numbers)) if numbers else UNKNOWN

    def interval(self, latest: Latest) -> str:
        half_width = latest.fields.get(f"{self.field}_u95")
        return f"± {self._written(half_width)}" if isinstance(half_width, float) else ""

    def caveat(self, latest: Latest) -> str:
        """Nothing while the result is good."""
        quality, reason = (latest.fields.get(f"{self.field}_{x}") for x in ("quality", "reason"))
        if quality in (None, "", "good"):
            return ""
        return f"{quality}: {reason}" if reason else str(quality)

    def _written(self, number: float) -> str:
        rounded = round(number * self.scale, self.digits) + 0.0  # no "-0"
        return f"{rounded:,.{self.digits}f}".replace(",", "\N{NARROW NO-BREAK SPACE}")


TILES = (
    Figure("load", "Load", "%", 0, 100),
    Figure("efficiency", "Efficiency (LHV)", "%", 2, 100),
    Figure("psi", "Waterwalls ψ", "", 3),
    Figure("t_furnace_exit_c", "Furnace exit gas", "°C"),
    Figure("fuel_flow_kg_s", "Fuel", "t/h", 1, 3.6),
    Figure("excess_air", "Excess air ratio", "", 2),
    Figure("efficiency_lost", "Lost to fouling", "points", 2, 100),
)

TABLES = {
    "stage": (
        "Heating surfaces (ξU is 1 when clean)",
        (
            Figure("xi_u", "ξU", "", 3),
            Figure("q_mw", "Duty", "MW", 1),
            Figure("t_gas_in_c", "Gas in", "°C"),
            Figure("t_steam_out_c", "Steam out", "°C"),
        ),
    ),
    "header": (
        "Headers and drums (hottest point; life used)",
        (
            Figure("t_inner_c", "Inner wall", "°C"),
            Figure("margin_mpa", "Margin", "MPa"),
            Figure("rate_k_min", "Rate", "K/min", 1),
            Figure("heating_limit_k_min", "May heat", "K/min", 1),
            Figure("cooling_limit_k_min", "May cool", "K/min", 1),
            Figure("fatigue_usage", "Fatigue", "%", 4, 100),
            Figure("creep_usage", "Creep", "%", 4, 100),
        ),
    ),
    "tube": (
        "Tubes",
        (
            Figure("t_metal_c", "Metal", "°C"),
            Figure("wall_mm", "Wall", "mm", 2),
            Figure("hoop_mpa", "Hoop", "MPa"),
            Figure("creep_damage", "Creep used", "%", 3, 100),
            Figure("remaining_life_h", "Life left", "1000\N{NO-BREAK SPACE}h", 1, 1e-3),
        ),
    ),
}

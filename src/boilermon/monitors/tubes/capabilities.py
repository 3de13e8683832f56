"""Lists what a tube's config computes and what it assumes, for `check` and the report."""

from boilermon.config.assets.tubes import Tube
from boilermon.core.records import Capability
from boilermon.monitors.tubes.exposure import TubeExposure
from boilermon.physics.materials.corrosion import NANOMETRE_M, ConstantCorrosion
from boilermon.physics.materials.tube_life import TubeModel


def list_capabilities(
    name: str, tube: Tube, model: TubeModel, exposure: TubeExposure
) -> list[Capability]:
    """List the tube's groups of results, each with the config keys that it still needs."""
    key, steel = f"tubes.{name}", f"materials.{model.steel.name}"
    entries = [
        Capability(f"{name}: metal temperature, wall and hoop stress"),
        Capability(f"{name}: creep damage", () if model.steel.creep else (f"{steel}.creep",)),
        Capability(f"{name}: steam-side oxide", () if model.oxide else (f"{key}.oxide",)),
        Capability(f"{name}: fireside corrosion", () if model.corrosion else (f"{key}.corrosion",)),
    ]
    if model.steel.allowable_stress_pa is None:
        entries.append(Capability(f"{name}: code checks", (f"{steel}.allowable_stress",)))
    if exposure.source == "estimate":
        needs = [f"{key}.heat_flux"] * (not exposure.has_flux)
        needs += [f"{key}.parallel_tubes"] * (not tube.has_steam_htc)
        entries.append(Capability(f"{name}: metal temperature from heat flux", tuple(needs)))
    return entries


def list_assumptions(name: str, tube: Tube, model: TubeModel, exposure: TubeExposure) -> list[str]:
    """List what the tube's results assume, as sentences.

    Most do not name the tube, so that a report lists each only once.
    """
    lines = [
        "Until a survey has calibrated it, use a tube's remaining life only to rank the tubes.",
        model.steel.creep_basis,
    ]
    if tube.service is None:
        lines.append("Tubes with no stated service are assumed new when monitoring began.")
    if model.corrosion is None:
        lines.append(
            "Tubes with no corrosion law are assumed to lose no fireside metal until a survey "
            "measures a loss."
        )
    elif isinstance(model.corrosion, ConstantCorrosion):
        rate_nm_h = model.corrosion.rate_m_h / NANOMETRE_M
        lines.append(f"The fireside loss of {rate_nm_h:.3g} nm/h is configured, not measured.")
    else:
        lines.append("The corrosion laws do not cover chloride attack, pure biomass or erosion.")
    if not exposure.has_flux:
        lines.append(
            "Where the heat flux is unknown, a tube's forecast omits the rise in metal temperature "
            "as its oxide grows."
        )
    if not tube.oxide.is_calibrated_for(model.steel):
        lines.append(f"The oxide constants used for {model.steel.name} are those of another steel.")
    if exposure.source == "estimate":
        lines.append(
            f"The metal of {name} is assumed to be {exposure.offset_k:g} K above its steam."
        )
    return lines

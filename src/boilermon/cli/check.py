"""``boilermon check``: lists what a config will calculate, and tests its connections."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.options import ConfigFile
from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_duration, format_list

if TYPE_CHECKING:
    from boilermon.config_check.connections import ConnectionReport, TagCheck
    from boilermon.config_check.summary import ConfigSummary


def check(
    config: ConfigFile,
    connect: Annotated[
        bool,
        typer.Option(
            "--connect", help="Read every tag and check every trigger node. Exit 1 if any fails."
        ),
    ] = False,
    wait: Annotated[
        float,
        typer.Option(
            min=1, max=3600, metavar="SECONDS", help="How long --connect waits for values."
        ),
    ] = 15,
) -> None:
    """Validate a config, and list what will and will not be computed."""
    from boilermon.config import load_config
    from boilermon.config_check.summary import summarise_config

    site = load_config(config)
    if connect and not site.sources:
        raise InputError(f"{config}: --connect needs [[sources]]; see config/site.example.toml.")
    summary = summarise_config(site)
    print(f"{config} is valid: plant {site.plant.name}, {len(site.used_tags)} tags in use.")
    _print_summary(summary)
    if connect:
        import asyncio
        import logging

        from boilermon.config_check.connections import try_connections
        from boilermon.daemon import configure_logging

        configure_logging(logging.ERROR)
        report = asyncio.run(try_connections(site, wait))
        _print_readings(report)
        _print_trigger_nodes(report)
        if not report.has_passed:
            raise typer.Exit(1)


def _print_summary(summary: "ConfigSummary") -> None:
    if not summary.has_assets:
        print(
            "\nNothing is computed yet. Give the units of the tags under [tags], then fill in "
            "[boiler] or a [headers.NAME]; docs/commissioning/first-result.md shows how."
        )
    _print_section("Computed", (entry.results for entry in summary.computed))
    needs = (f"{entry.results}: needs {', '.join(entry.needs)}" for entry in summary.not_computed)
    _print_section("Not computed", needs)
    _print_section("Assumed", summary.assumptions)
    _print_section("Unused tags", summary.unused_tags)
    _print_section("Connections", summary.connections)


def _print_readings(report: "ConnectionReport") -> None:
    heading = ("tag", "source", "value", "unit", "age", "quality")
    _print_table("Readings", heading, [_format_reading(tag) for tag in report.tags])
    _print_section(
        "Tags without history on the server (an outage will leave a gap)",
        (f"{name}: {format_list(tags)}" for name, tags in report.tags_without_history.items()),
    )
    problems = (f"{name}: {problem}" for name, problem in report.source_problems.items())
    _print_section("Cannot connect", problems)
    print(f"\n{sum(tag.is_usable for tag in report.tags)} of {len(report.tags)} tags are usable.")


def _format_reading(tag: "TagCheck") -> tuple[str, ...]:
    if tag.age_s is None:
        age = "no timestamp" if tag.has_sample else "-"
    else:
        age = format_duration(abs(seconds := round(tag.age_s))) + (" ahead" if seconds < 0 else "")
    value = f"{tag.value:.6g}" if tag.is_usable else "-"
    return tag.tag, tag.source, value, tag.unit, age, tag.quality


def _print_trigger_nodes(report: "ConnectionReport") -> None:
    if report.trigger_problem:
        print(f"\nThe trigger nodes could not be checked: {printable(report.trigger_problem)}.")
    rows = [(n.signal, n.node, n.data_type, n.problem or "good") for n in report.trigger_nodes]
    _print_table("Trigger nodes (not written)", ("signal", "node", "type", "state"), rows)


def _print_table(title: str, heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = [heading, *rows] if rows else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    _print_section(title, ("  ".join(map(str.ljust, row, widths)).rstrip() for row in table))


def _print_section(title: str, lines: Iterable[str]) -> None:
    if entries := list(map(printable, lines)):
        print(f"\n{title}:", *entries, sep="\n  ")

"""``boilermon study``: what-if studies. The calculations are in `boilermon.studies`."""

import typer

from boilermon.cli.study import ash, blend, boiler, sootblowing, tubes

app = typer.Typer(
    help="Run what-if studies of fuels, tube life and sootblowing.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
for command in (ash.ash, boiler.boiler, blend.blend, tubes.tubes, sootblowing.sootblowing):
    app.command()(command)

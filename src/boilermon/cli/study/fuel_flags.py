"""The arguments and flags that the ash, boiler and blend studies share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.options import flag

# Headings in the help.
OPERATION, ASH = "Boiler operation", "Ash model"


class BlendBasis(StrEnum):
    HEAT = "heat"
    MASS = "mass"


LibraryFile = Annotated[
    Path, typer.Argument(metavar="FUELS", help="A CSV or xlsx table with one fuel per row.")
]
BasisFlag = Annotated[BlendBasis, typer.Option(help="The basis of a blend's percentages.")]
FuelsFlag = Annotated[
    list[str] | None,
    flag(
        "FUEL",
        "A fuel, or a blend such as coal=80+straw=20. May be repeated. Default: each fuel.",
        "--fuel",
    ),
]
OutFlag = Annotated[Path | None, flag("DIR", "Also write the tables and a page of plots.")]
MeltFlag = Annotated[
    Path | None,
    flag("FILE", "Use your own melt tables instead of the estimate.", "--melt", group=ASH),
]
CaptureFlag = Annotated[
    float | None,
    flag(
        "FRACTION",
        "Fraction of the soluble alkali that the ash binds, 0 to 1. Default: estimated.",
        group=ASH,
    ),
]
LoadFlag = Annotated[
    float | None,
    flag(
        "PCT",
        "Per cent of the boiler file's highest load. Default: 100, or the load in --fouling-from.",
        group=OPERATION,
    ),
]
ExcessAirFlag = Annotated[
    float | None,
    flag("RATIO", "Excess air ratio, such as 1.2, instead of the boiler file's.", group=OPERATION),
]
WallResistanceFlag = Annotated[
    float | None,
    flag(
        "M2K/KW",
        "Thermal resistance of the wall deposit: 2.5 is clean, 5.5 is covered in slag.",
        group=OPERATION,
    ),
]
FoulingFromFlag = Annotated[
    Path | None,
    flag(
        "FILE",
        "Use the latest measured fouling, from a replay's results.csv or a daemon's site file.",
        group=OPERATION,
    ),
]

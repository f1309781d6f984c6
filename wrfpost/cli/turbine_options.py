"""The options that choose a turbine, for every command that takes one."""

from typing import Annotated

import typer

TurbineName = Annotated[
    str | None,
    typer.Option(
        "--turbine",
        metavar="NAME|FILE",
        help="iea-15mw (the default), rosencrans-12mw, iea-10mw, dtu-10mw, nrel-5mw, "
        "or a .tbl, CSV, .wtg, FLORIS or windIO file.",
    ),
]
RatedPower = Annotated[
    float | None, typer.Option("--rated-power", metavar="MW", help="Scale the turbine to this rating.")
]
HubHeight = Annotated[
    float | None, typer.Option("--hub-height", metavar="M", help="Hub height, in place of the turbine's own.")
]
RotorDiameter = Annotated[
    float | None,
    typer.Option("--rotor-diameter", metavar="M", help="For a curve that states none; else scale to it."),
]

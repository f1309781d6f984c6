"""The options that leave out measured speeds, for every command that has them."""

from typing import Annotated

import typer

MaxSpeed = Annotated[
    float | None, typer.Option(metavar="M/S", help="Leave out higher measured speeds. Default: 50.")
]
DropZeros = Annotated[bool, typer.Option("--drop-zeros", help="Leave out speeds of exactly zero.")]
MinCnr = Annotated[float | None, typer.Option(metavar="DB", help="Leave out lidar values with a lower CNR.")]
MinAvailability = Annotated[
    float | None, typer.Option(metavar="PERCENT", help="Leave out lidar averages with a lower availability.")
]

"""The command that adds EWP to WRF's source."""

from pathlib import Path
from typing import Annotated

import typer

from wrfpost.cli.app import app

_BUILD_AGAIN = """
WRF must now be built again from clean, since its Registry has changed:
  with make:   ./clean -a, ./configure, ./compile em_real   (first copy configure.wrf, if you edited it)
  with CMake:  ./cleanCMake.sh -a, ./configure_new, ./compile_new"""


@app.command()
def patch(
    wrf_dir: Annotated[Path, typer.Argument(metavar="WRF_DIR", help="The source of WRF 4.2 or later.")],
    undo: Annotated[bool, typer.Option("--undo", help="Take the scheme out again.")] = False,
) -> None:
    """Add the EWP wind-farm scheme to your copy of WRF's source.

    It is wrfpost's implementation of Volker et al. (2015), and has not been compared with DTU's code.

    \b
    Example:
      wrfpost patch ~/WRF
    """
    from wrfpost.workflows.patch import patch_wrf

    result = patch_wrf(wrf_dir, undo=undo)
    tree = f"WRF {result.release} in {wrf_dir}"
    if not result.changes:
        print(
            f"{tree} {'does not have the patch' if undo else 'has the patch already'}. Nothing was changed."
        )
        return
    print(f"Took EWP out of {tree}:" if undo else f"Added EWP to {tree}:")
    width = max(len(name) for name in result.changes)
    for name, summary in result.changes.items():
        print(f"  {name:{width}}  {summary}")
    print(_BUILD_AGAIN)
    if not undo:
        print("Then ask for `schemes: [fitch, ewp]` in a case file, or set windfarm_ewp = 1 in &physics.")

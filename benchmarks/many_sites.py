"""The peak memory of a long study as sites are added.

python benchmarks/many_sites.py SCRATCH [CHECKOUT_OF_AN_EARLIER_RELEASE]
"""

# ruff: noqa: E402
import sys
from pathlib import Path

import numpy as np
import yaml

sys.path[:0] = [str(Path(__file__).parents[1] / "tests"), str(Path(__file__).with_name("archive"))]
from study import releases, study_command
from support.wrf_output import named, surface_air, table_mw, write_layout, write_wrfout
from timing import once

DAYS, PER_DAY, MORE = 14, 144, 40
TURBINES = [(j, i) for j in range(4, 16, 2) for i in range(4, 20, 2)]


def write_runs(folder: Path) -> None:
    stands = np.zeros((20, 24))
    stands[tuple(np.array(TURBINES).T)] = 1
    for day in range(DAYS):
        minutes = 10 * (PER_DAY * day + np.arange(1, PER_DAY + 1))
        speed = (8 + 2 * np.sin(minutes / 900))[:, None, None, None]
        air = surface_air(20 * np.sin(minutes / 230))
        write_wrfout(named(folder / "nofarm", minutes[0]), minutes, u=speed, fields=air)
        power = {"POWER": 1e6 * table_mw(0.9 * speed[:, 0]) * stands}
        write_wrfout(named(folder / "farm", minutes[0]), minutes, u=0.9 * speed, fields=air | power)
    write_layout(folder / "farm", TURBINES)


def main(folder: Path, baseline: Path | None = None) -> None:
    write_runs(folder)
    study = {
        "runs": {"nofarm": "nofarm", "farm": "farm"},
        "reference": "nofarm",
        "spin_up": 0,
        "edge_cells": 2,
    }
    sites = {f"site {n}": {"j": j + 1, "i": i + 1} for n, (j, i) in enumerate(TURBINES[: MORE + 1])}
    for name, program in releases(baseline).items():
        peaks = []
        for keys in ({}, {"sites": sites}):
            (folder / "study.yaml").write_text(yaml.safe_dump(study | keys))
            peaks.append(once(study_command(program, folder, folder / "out"), folder / "out").megabytes)
        each = (peaks[1] - peaks[0]) * 2**20 / (MORE * DAYS * PER_DAY)
        print(
            f"{name}: {peaks[0]:.0f} MB, and {peaks[1]:.0f} MB with {MORE} more sites: {each:.0f} B a frame"
        )


main(*map(Path, sys.argv[1:]))

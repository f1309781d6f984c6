"""The default study of two runs: beside an earlier release, a careful user's script, and the floor."""

import json
import os
import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from files import Shape, make_run
from timing import WRFPOST, Command, in_turns, once

# Even the shorter study pays in full the costs that come once: the start of Numba, and the 48 frames that are
# sampled to place the vertical section.
FRAMES, FEW = 108, 48
_RIVALS = Path(__file__).with_name("rivals.py")
_RUNS = ("nofarm", "farm")


def releases(baseline: Path | None) -> dict[str, Command]:
    earlier = {"baseline": ["env", f"PYTHONPATH={baseline}", *WRFPOST]} if baseline else {}
    return {"wrfpost": WRFPOST} | earlier


def make_study(folder: Path, shape: Shape, frames: int, keys: str = "") -> Path:
    for name in _RUNS:
        make_run(folder / name, shape, frames, farm=name == "farm")
    (folder / "study.yaml").write_text(
        "runs: {nofarm: nofarm, farm: farm}\nreference: nofarm\nspin_up: 0\n" + keys
    )
    return folder


def study_command(program: Command, folder: Path, out: Path) -> Command:
    return [*program, "run", folder / "study.yaml", "--out", out, "--workers", 2, "--no-figures"]


def _first_files(whole: Path, folder: Path, shape: Shape) -> Path:
    for name in _RUNS:
        (folder / name).mkdir(parents=True)
        for path in sorted((whole / name).glob("wrfout*"))[: FEW // shape.frames_per_file]:
            os.link(path, folder / name / path.name)
    return make_study(folder, shape, FEW)


def _results(out: Path) -> tuple[np.ndarray, list[float]]:
    with netCDF4.Dataset(out / "fields.nc") as file:
        deficit = file["velocity_deficit"][0, 0]
    return deficit, pd.read_csv(out / "losses.csv").query("farm != 'all'")["loss_percent"].tolist()


def _cache_bytes(out: Path) -> int:
    return sum(path.stat().st_size for path in (out / "cache").rglob("*") if path.is_file())


def compare_studies(folder: Path, shape: Shape, frames: int, baseline: Path | None, tries: int) -> None:
    whole = make_study(folder / "whole", shape, frames)
    folders = (_first_files(whole, folder / "few", shape), whole)
    out = folder / "out"
    ways = {
        name: [study_command(program, each, out) for each in folders]
        for name, program in releases(baseline).items()
    }
    growth, results = {}, {}
    for name, commands in ways.items():
        sizes = [once(command, out) and _cache_bytes(out) for command in commands]
        growth[name] = f", cache {(sizes[1] - sizes[0]) / (frames - FEW) / 1e6:.2f} MB an added frame"
        results[name] = _results(out)
    if shape.compressed:
        ways["floor"] = [[sys.executable, _RIVALS, "study_floor", "-", each] for each in folders]
    costs = iter(in_turns([command for commands in ways.values() for command in commands], tries, out))
    found = {name: (next(costs), next(costs)) for name in ways}
    ways["xwrf_dask"] = [
        [sys.executable, _RIVALS, "xwrf_study", folder / "theirs.npy", each] for each in folders
    ]
    found["xwrf_dask"] = tuple(in_turns(ways["xwrf_dask"], 1))
    results["xwrf_dask"] = np.load(folder / "theirs.npy"), json.loads((folder / "theirs.json").read_text())
    for name, (deficit, losses) in results.items():
        np.testing.assert_allclose(results["wrfpost"][0], deficit, atol=2e-4, err_msg=name)
        np.testing.assert_allclose(sorted(results["wrfpost"][1]), sorted(losses), atol=0.001, err_msg=name)
    added = {name: (long.seconds - short.seconds) / (frames - FEW) for name, (short, long) in found.items()}
    for name, (_, long) in found.items():
        cold = once(ways[name][1], out, whole.glob("*/wrfout*"))
        print(
            f"  {name:10} {long.seconds:5.1f} s, {1000 * added[name]:4.0f} ms an added frame (wrfpost takes "
            f"{added['wrfpost'] / added[name]:.2f} × that), {long.megabytes:.0f} MB; "
            f"cold {cold.seconds:.1f} s and "
            f"{cold.megabytes_from_disk / frames:.0f} MB a frame from disk{growth.get(name, '')}"
        )


def compare_demos(folder: Path, baseline: Path | None, tries: int) -> None:
    programs = releases(baseline)
    commands = [[*program, "demo", "--out", folder / "demo"] for program in programs.values()]
    costs = in_turns(commands, tries, folder / "demo")
    for name, cost in zip(programs, costs, strict=True):
        print(
            f"  {name:10} {cost.seconds:5.1f} s (wrfpost takes {costs[0].seconds / cost.seconds:.2f} × that)"
        )


def compare_lengths(folder: Path) -> None:
    """Smooth fields on the lowest levels, which keep ten times the frames small on disk."""
    shape = Shape(levels=24, compressed=True, noise=0)
    out = folder / "out"
    for frames in (144, 1440):
        command = study_command(WRFPOST, make_study(folder, shape, frames), out)
        first = once(command, out)
        again = once(
            study_command(WRFPOST, make_study(folder, shape, frames, "thresholds: {deficit: 0.03}"), out)
        )
        print(
            f"  {frames:5} frames: {first.seconds:5.1f} s and {first.megabytes:.0f} MB, with a new threshold "
            f"{again.seconds:.1f} s; cache {_cache_bytes(out) / frames / 1e6:.2f} MB a frame"
        )
    shutil.rmtree(out)

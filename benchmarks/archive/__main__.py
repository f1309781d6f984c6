"""Time wrfpost on a WRF archive, beside wrf-python, xwrf and the floor, and check that the values agree.

    python benchmarks/archive --folder SCRATCH [--wrf-python PYTHON] [PART...]

The parts are extract, run, scale and year. The files take up to 20 GB, and are removed as it goes.
Times are of whole processes with a warm page cache: the least of a few tries.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
from files import Shape, make_run

FRAMES, FEW = 48, 6
WRFPOST = [sys.executable, "-m", "wrfpost"]
STUDY = "runs: {nofarm: nofarm, farm: farm}\nreference: nofarm\nspin_up: 0\n"
SAME_AS_RUN = {
    "nofarm": (
        "wind_speed,tke,T2,HFX,PBLH,inverse_obukhov_length,jet_core_height,jet_core_speed,jet_falloff,jet_shear"
    ),
    "farm": "wind_speed,tke,T2,HFX,PBLH,power",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def measure(command: Sequence[object], tries: int = 3, fresh: Path | None = None) -> Cost:
    """The least wall time and peak memory of a command. `fresh` is removed before each try."""
    costs = []
    for _ in range(tries):
        if fresh:
            shutil.rmtree(fresh, ignore_errors=True)
        os.sync()
        # GNU time reports the command's own peak, which a fork of this larger process would not.
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M", *map(str, command)], capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(done.stderr)
        costs.append((time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024))
    return Cost(*np.min(costs, axis=0))


def in_turns(commands: Sequence[Sequence[object]], tries: int, fresh: Path | None = None) -> list[Cost]:
    """Like `measure`, but taking turns, so that a busy spell slows all the commands alike."""
    rounds = [[measure(command, 1, fresh) for command in commands] for _ in range(tries)]
    return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds, strict=True)]


def extraction(paths: Sequence[Path], out: Path, variables: str = "wind_speed") -> list[object]:
    return [
        *WRFPOST,
        "extract",
        *paths,
        "--heights",
        150,
        "--variables",
        variables,
        "--workers",
        2,
        "--out",
        out,
    ]


def compare_extraction(folder: Path, shape: Shape, wrf_python: str | None) -> None:
    paths, out = make_run(folder / "nofarm", shape, FRAMES), folder / "out"
    rivals, few = Path(__file__).with_name("rivals.py"), FEW // shape.frames_per_file
    ways = {
        "wrf_python": wrf_python,
        "xwrf_dask": sys.executable,
        "netcdf4_script": sys.executable,
        "floor": sys.executable,
    }
    costs = {"wrfpost": in_turns([extraction(p, out / "speed.nc") for p in (paths[:few], paths)], 9, out)}
    with netCDF4.Dataset(out / "speed.nc") as file:
        ours = file["wind_speed"][:, 0]
    for way, python in ways.items():
        if python is None:
            print(f"  {way} is left out: pass --wrf-python with an interpreter that has it")
            continue
        commands = [[python, rivals, way, out / "theirs.npy", *p] for p in (paths[:few], paths)]
        costs[way] = in_turns(commands, 9 if way == "floor" else 1)
        if way != "floor":
            np.testing.assert_allclose(ours, np.load(out / "theirs.npy"), atol=1e-3, err_msg=way)
    added = {way: (whole.seconds - part.seconds) / (FRAMES - FEW) for way, (part, whole) in costs.items()}
    for way, (_, whole) in costs.items():
        print(
            f"  {way:15} {whole.seconds:6.2f} s ({whole.seconds / costs['wrfpost'][1].seconds:5.2f} × "
            f"wrfpost)  {1000 * added[way]:6.1f} ms an added frame ({added[way] / added['wrfpost']:5.2f} ×) "
            f" {whole.megabytes:5.0f} MB"
        )


def study_in(folder: Path, shape: Shape, frames: int) -> list[object]:
    make_run(folder / "nofarm", shape, frames)
    make_run(folder / "farm", shape, frames, farm=True)
    (folder / "study.yaml").write_text(STUDY)
    return [*WRFPOST, "run", folder / "study.yaml", "--out", folder / "out", "--workers", 2, "--no-figures"]


def extract_like_run(folder: Path, tries: int) -> float:
    """The seconds to extract the maps that a study takes from its two runs."""
    out = folder / "out"
    commands = [extraction([folder / name], out / "maps.nc", names) for name, names in SAME_AS_RUN.items()]
    return sum(measure(command, tries, out).seconds for command in commands)


def compare_run(folder: Path, shape: Shape) -> None:
    out, costs = folder / "out", []
    for frames in (FEW, FRAMES):
        run = study_in(folder, shape, frames)
        plain = extract_like_run(folder, 3)
        whole = measure(run, 3, out)
        (folder / "study.yaml").write_text(STUDY + "thresholds: {deficit: 0.03}\n")
        costs.append(np.array([plain, whole.seconds, measure(run, 2).seconds]))
    for label, (plain, whole_seconds, again), unit in (
        ("in all", costs[1], "s"),
        ("an added frame", 1000 * (costs[1] - costs[0]) / (FRAMES - FEW), "ms"),
    ):
        print(
            f"  {label:15} extract {plain:6.1f} {unit}, run {whole_seconds:6.1f} {unit} "
            f"({whole_seconds / plain:.2f} ×), run again {again:5.1f} {unit}"
        )
    print(f"  run takes {whole.megabytes:.0f} MB with its two workers")


def compare_lengths(folder: Path) -> None:
    """Smooth fields on the lowest levels, which keep ten times the frames small on disk."""
    shape, out, costs = Shape(levels=24, compressed=True, noise=0), folder / "out", {}
    for frames in (144, 1440):
        run = study_in(folder, shape, frames)
        extract = measure(extraction([folder / "nofarm"], out / "speed.nc"), 1, out)
        costs[frames] = {"extract": extract, "run": measure(run, 1, out), "run again": measure(run, 1)}
    plain = extract_like_run(folder, 1)
    print(
        f"  run takes {costs[1440]['run'].seconds / plain:.2f} × the {plain:.0f} s to extract its variables"
    )
    for name, short in costs[144].items():
        long = costs[1440][name]
        print(
            f"  {name:10} {short.seconds:5.1f} s to {long.seconds:5.1f} s "
            f"({long.seconds / short.seconds:4.1f} ×), {short.megabytes:.0f} MB to {long.megabytes:.0f} MB "
            f"({long.megabytes / short.megabytes - 1:+.0%})"
        )


def project_year(folder: Path, shape: Shape) -> None:
    """The cost of an added frame of each kind of run, times a year of one reference and four farm runs."""
    out, seconds = folder / "out", []
    for frames in (FEW, FRAMES):
        run = study_in(folder, shape, frames)
        pair = measure(run, 2, out).seconds
        size = {
            name: sum(f.stat().st_size for f in (out / "cache" / "all" / name).rglob("*.nc"))
            for name in SAME_AS_RUN
        }
        # The same files again under another name, which the cache takes for a second farm run.
        (folder / "study.yaml").write_text(STUDY.replace("farm: farm", "farm: farm, other: farm"))
        seconds.append(np.array([pair, measure(run, 2, out).seconds - pair]))
    pair, further = (seconds[1] - seconds[0]) / (FRAMES - FEW)
    print(
        f"  {1000 * pair:.0f} ms a frame for a reference and a farm run, {1000 * further:.0f} ms for each "
        f"further run: {52560 * (pair + 3 * further) / 3600:.1f} h and a cache of "
        f"{52560 * (size['nofarm'] + 4 * size['farm']) / FRAMES / 1e9:.0f} GB for five runs of a year"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["extract", "run", "scale", "year"])
    parser.add_argument("--folder", type=Path, required=True, help="where to put the files")
    parser.add_argument("--wrf-python", metavar="PYTHON", help="an interpreter that has wrf-python")
    options = parser.parse_args()
    folder = options.folder / f"wrfpost-benchmark-{os.getpid()}"
    print(f"wrfpost --help: {measure([*WRFPOST, '--help'], 7).seconds:.2f} s")
    try:
        for label, compressed in (("classic", False), ("compressed", True)):
            if "extract" in options.parts:
                print(f"{label}: the 150 m speed of {FRAMES} frames")
                compare_extraction(folder, Shape(compressed=compressed), options.wrf_python)
                shutil.rmtree(folder)
            if "run" in options.parts:
                print(
                    f"{label}: a study of two runs of {FRAMES} frames, against extracting the same variables"
                )
                compare_run(folder, Shape(compressed=compressed))
                shutil.rmtree(folder)
            if "year" in options.parts:
                print(f"{label}: projected to 52,560 frames of 466 × 259 × 53 cells")
                project_year(folder, Shape(466, 259, 53, compressed=compressed))
                shutil.rmtree(folder)
        if "scale" in options.parts:
            print("144 frames against 1,440")
            compare_lengths(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


main()

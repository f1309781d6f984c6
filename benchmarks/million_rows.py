"""Time and memory of `wrfpost validate` on long synthetic tables, beside pandas reading the same files.

Usage: python benchmarks/million_rows.py [ROWS ...]

Both the observations and the model have ROWS ten-minute rows of speed and direction. The observations are
stamped at the end of each average, so the model is averaged to their intervals. Each measurement is a
process of its own, so it includes Python's start and the imports.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

MAKE = """
import sys, numpy as np, pandas as pd
rows, random = int(sys.argv[1]), np.random.default_rng(0)
times = np.datetime_as_string(np.datetime64("2000-01-01T00:00") + 10 * np.arange(rows), timezone="UTC")
phase = np.cumsum(random.normal(0, 0.05, rows))
for name in ("obs", "model"):
    speed = np.abs(9 + 5 * np.sin(phase) + random.normal(0, 1, rows)).round(2)
    direction = ((40 * phase + random.normal(0, 8, rows)) % 360).round(1)
    columns = {"time": times, "wind_speed_100m": speed, "wind_direction_100m": direction}
    pd.DataFrame(columns).to_csv(f"{name}.csv", index=False)
"""
PANDAS = "import pandas as pd; [pd.read_csv(name, parse_dates=['time']) for name in ('obs.csv', 'model.csv')]"
VALIDATE = "-m wrfpost validate --model model.csv --obs obs.csv --stamp end --no-figures --out out"


def measure(arguments: list[str], folder: str) -> tuple[float, float]:
    """CPU seconds and peak memory in MB of one Python process."""
    with (Path(folder) / "log").open("w+") as log:
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    print("rows       validate (CPU s)  peak (MB)  pandas read (CPU s)  ratio")
    for rows in [int(word) for word in sys.argv[1:]] or [250_000, 500_000, 1_000_000]:
        with tempfile.TemporaryDirectory() as folder:
            measure(["-c", MAKE, str(rows)], folder)
            seconds, memory = measure(VALIDATE.split(), folder)
            baseline, _ = measure(["-c", PANDAS], folder)
        print(
            f"{rows:<9,}  {seconds:16.1f}  {memory:9.0f}  {baseline:19.1f}  {seconds / baseline:5.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()

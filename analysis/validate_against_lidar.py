"""Is the model's wind worse in stable air? Scores by stability against a synthetic lidar.

Usage: python analysis/validate_against_lidar.py 'sample/*/nofarm' validation
"""

import sys
from pathlib import Path

import wrfpost


def main(runs: str, out: str | Path) -> None:
    result = wrfpost.validate(
        model={"WRF": {"path": runs, "spin_up": "3h", "horizontal": "bilinear"}},
        obs=Path(__file__).with_name("synthetic_lidar.csv"),
        out=out,
        figures=False,
    )
    speed = result.scores.query("variable == 'wind_speed'")
    by_class = speed[speed["group"].str.startswith("stability=")]
    print("RMSE of speed (m/s)")
    print(by_class.pivot(index="height_m", columns="group", values="rmse").round(2))


if __name__ == "__main__":
    main(*sys.argv[1:])

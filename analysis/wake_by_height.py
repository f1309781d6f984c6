"""How does the wake's area change with height? A question answered from the lazy reader.

Usage: python analysis/wake_by_height.py sample/sw_stable/nofarm sample/sw_stable/buildout
"""

import sys

import wrfpost

HEIGHTS = [50, 100, 150, 200, 250]


def main(reference: str, farms: str) -> None:
    free, waked = (
        wrfpost.open_wrfout(run, HEIGHTS, variables="wind_speed")["wind_speed"].isel(time=slice(1, None))
        for run in (reference, farms)
    )
    deficit = wrfpost.mean_wake(waked, free)["velocity_deficit"]
    print("Wake area (km²)")
    print(wrfpost.wake_area(deficit, edge_cells=5).to_series().round())


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Write the synthetic inputs in this folder, for the examples of `wrfpost resource` and `flowcases`.

Nothing here was measured or modelled. The wind is seeded random noise with seasons, memory, shear and
summer jets; the sites are fictional. Run it as `python make.py`.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

HERE = Path(__file__).parent
TIMES = pd.date_range("2011-01-01", "2020-12-31 23:00", freq="h")
WINTER = np.cos(2 * np.pi * (TIMES.day_of_year.to_numpy() - 15) / 365.25)
NIGHT = np.cos(2 * np.pi * (TIMES.hour.to_numpy() - 2) / 24)
SITES = {"North": (55.0, 4.0, 0.0), "Middle": (54.3, 4.2, 0.45), "South": (53.2, 3.6, 0.8)}
RANDOM = np.random.default_rng(2020)


def noise(hours: float) -> np.ndarray:
    """Noise of unit variance that forgets its past in this time."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], RANDOM.standard_normal(TIMES.size))


def save(name: str, columns: dict[str, np.ndarray], rows: np.ndarray) -> None:
    table = pd.DataFrame({"time (UTC)": TIMES.strftime("%Y-%m-%d %H:%M"), **columns})[rows]
    compression = {"method": "gzip", "mtime": 0}
    table.to_csv(HERE / f"synthetic_{name}.csv.gz", index=False, compression=compression)


def main() -> None:
    weather, other_weather = (noise(48) + 1j * noise(48) for _ in range(2))
    spread, drift = 6.6 + 1.1 * WINTER, 3.2 + 1.3j
    climate = (drift + spread * weather)[::3]
    axes = ("valid_time", "latitude", "longitude")
    parts = {"u100": climate.real, "v100": climate.imag}
    xr.Dataset(
        {name: (axes, part[:, None, None], {"units": "m s**-1"}) for name, part in parts.items()},
        {"valid_time": TIMES[::3], "latitude": [55.0], "longitude": [4.0]},
        {"title": "Synthetic wind in the layout of ERA5. It is random noise, and no reanalysis."},
    ).to_netcdf(
        HERE / "synthetic_reanalysis.nc",
        encoding={
            name: {"dtype": "int8", "scale_factor": 0.3, "_FillValue": -128, "zlib": True} for name in parts
        }
        | {"valid_time": {"dtype": "int32", "zlib": True}},
    )
    for name, (_, _, turn) in SITES.items():
        wind = drift + spread * (np.cos(turn) * weather + np.sin(turn) * other_weather)
        speed = np.abs(wind + 0.5 * noise(2)) * (1 - 0.1 * turn)
        shear = 0.1 + 0.02 * NIGHT - 0.02 * WINTER + 0.08 * noise(8)
        jet = np.clip(3 * (noise(8) - 1.2 - 0.6 * WINTER + 0.3 * NIGHT), 0, 6)
        columns = {
            f"wind_speed_{z}m": (speed * (z / 100) ** shear + jet * np.exp(-(((z - 130) / 60) ** 2))).round(1)
            for z in ((40, 100, 150, 250) if name == "North" else (150,))
        }
        if name == "North":
            columns["wind_direction_150m"] = (270 - np.angle(wind, deg=True)).round().astype(int) % 360
        save(name.lower(), columns, (TIMES >= "2019-11-01") & (noise(100) + 0.4 * WINTER < 1.3))
    demand = 3000 * (1 + 0.12 * WINTER - 0.15 * NIGHT - 0.08 * (TIMES.day_of_week > 4))
    save("demand", {"demand (MW)": demand.round(-1).astype(int)}, TIMES >= "2019-11-01")
    rows = [f"Synthetic {n},synthetic_{n.lower()}.csv.gz,{lat},{lon}" for n, (lat, lon, _) in SITES.items()]
    (HERE / "sites.csv").write_text("\n".join(["site,path,lat,lon", *rows, ""]))


if __name__ == "__main__":
    main()

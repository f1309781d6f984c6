"""Files shaped like wrfout, with terrain, and with noise in the low bits as a model leaves it."""

import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
from scipy.ndimage import gaussian_filter

START, STEP, DX = datetime(2020, 1, 1), timedelta(minutes=10), 2000.0
_STAMP = "%Y-%m-%d_%H:%M:%S"
_PROJECTION = pyproj.Proj(proj="lcc", lat_1=33, lat_2=45, lat_0=40.5, lon_0=-73, R=6370000)
_TABLE = "4\n150 240 0.05 15\n3 0.8 70\n10.6 0.8 15000\n17 0.15 15000\n25 0.05 15000\n"
_FILLERS = 130  # small variables, so that the header is as long as WRF's


@dataclass(frozen=True)
class Shape:
    """`noise` is the size of the random part: 1 for files that compress as WRF's do, 0 for tiny ones."""

    nx: int = 340
    ny: int = 361
    levels: int = 56
    frames_per_file: int = 6
    compressed: bool = False
    noise: float = 1.0


def _smooth(random: np.random.Generator, shape: Shape, cells: float) -> np.ndarray:
    field = gaussian_filter(random.standard_normal((shape.ny + 1, shape.nx + 1)), cells)
    return (field / field.std()).astype("f4")


def _lon_lat(shape: Shape, dj: int = 0, di: int = 0) -> tuple[np.ndarray, np.ndarray]:
    x, y = (
        (np.arange(size + more) - (size + more - 1) / 2) * DX
        for size, more in ((shape.nx, di), (shape.ny, dj))
    )
    return _PROJECTION(*np.meshgrid(x, y), inverse=True)


def _turbine_cells(shape: Shape) -> tuple[np.ndarray, ...]:
    """Three farms of 20 × 20 turbines, at sea."""
    j, i = np.indices((20, 20)).reshape(2, -1)
    corners = [
        (shape.ny // 4, shape.nx // 2),
        (shape.ny // 4 + 35, shape.nx // 2 + 30),
        (shape.ny // 4, shape.nx // 2 + 60),
    ]
    return np.concatenate([j + south for south, _ in corners]), np.concatenate(
        [i + west for _, west in corners]
    )


def _constants(shape: Shape) -> dict[str, np.ndarray]:
    """Sea in the south-east, and hills of up to 1,200 m in the north-west. Twenty levels lie below 370 m."""
    j, i = np.indices((shape.ny, shape.nx))
    inland = np.clip(j / shape.ny - i / shape.nx - 0.05, 0, None)
    terrain = np.minimum(
        1500 * inland * (1 + 0.3 * shape.noise * _smooth(np.random.default_rng(0), shape, 4)[1:, 1:]), 1200
    ).clip(0)
    heights = np.r_[np.linspace(0, 370, 21), np.geomspace(370, 20000, 37)[1:]][: shape.levels + 1]
    found = {"HGT": terrain, "LANDMASK": terrain > 0, "MAPFAC_M": np.ones(terrain.shape)}
    found["PHB"] = 9.81 * (terrain + heights[:, None, None] * (1 - terrain / 20000))
    for suffix, stagger in (("", (0, 0)), ("_U", (0, 1)), ("_V", (1, 0))):
        found[f"XLONG{suffix}"], found[f"XLAT{suffix}"] = _lon_lat(shape, *stagger)
    angle = np.radians(0.6305 * (-73 - found["XLONG"]))
    return found | {"COSALPHA": np.cos(angle), "SINALPHA": np.sin(angle), "z": heights}


def _frame(shape: Shape, number: int, z: np.ndarray, farm: bool) -> dict[str, np.ndarray]:
    random, plane = np.random.default_rng(number), np.ones((shape.ny + 1, shape.nx + 1), "f4")
    middle = ((z[1:] + z[:-1]) / 2).astype("f4")[:, None, None]

    def varying(profile: np.ndarray, spread: float) -> np.ndarray:
        if not shape.noise:
            return profile * plane * (1 + 0.01 * number)
        grain = random.standard_normal((len(profile), *plane.shape), "f4")
        return profile * (1 + spread * (_smooth(random, shape, 12) + 0.02 * grain))

    wind = 7 * (np.minimum(middle, 1500) / 150) ** 0.12
    u, v = varying(wind, 0.1), varying(0.8 * wind, 0.1)
    found = {
        "PH": varying(0.25 * z.astype("f4")[:, None, None], 0.2)[:, 1:, 1:],
        "QKE": varying(1 / (1 + middle / 300), 0.2)[:, 1:, 1:],
        "T": varying(middle / 200 - 12, 0.02)[:, 1:, 1:],
    }
    surface = {
        "PBLH": 600,
        "UST": 0.3,
        "HFX": 20 * (-1) ** number,
        "QFX": 2e-5,
        "T2": 285,
        "Q2": 0.007,
        "PSFC": 1e5,
    }
    found |= {
        name: varying(np.full((1, 1, 1), value, "f4"), 0.01)[0, 1:, 1:] for name, value in surface.items()
    }
    if farm:
        j, i = _turbine_cells(shape)
        slowed = np.zeros(plane.shape, "f4")
        slowed[j + 3, i + 3] = 0.2
        u, v = (part * (1 - gaussian_filter(slowed, 5)) for part in (u, v))
        found["POWER"] = np.zeros((shape.ny, shape.nx))
        found["POWER"][j, i] = 5e6
    return found | {"U": u[:, 1:], "V": v[:, :, 1:]}


def _dimensions(shape: Shape, values: np.ndarray) -> tuple[str, ...]:
    names = ("bottom_top", "south_north", "west_east")[-values.ndim :]
    sizes = (shape.levels, shape.ny, shape.nx)[-values.ndim :]
    return tuple(
        n + "_stag" * (size > plain) for n, size, plain in zip(names, values.shape, sizes, strict=True)
    )


def _write(path: Path, shape: Shape, farm: bool) -> None:
    constants = _constants(shape)
    z = constants.pop("z")
    with netCDF4.Dataset(path, "w", format="NETCDF4" if shape.compressed else "NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        file.setncatts(
            {"TITLE": " OUTPUT FROM WRF V4.2.2 MODEL", "GRID_ID": 1, "MAP_PROJ": 1, "DX": DX, "DY": DX}
        )
        file.setncatts(
            {
                "TRUELAT1": 33.0,
                "TRUELAT2": 45.0,
                "STAND_LON": -73.0,
                "CEN_LON": -73.0,
                "POLE_LAT": 90.0,
                "POLE_LON": 0.0,
            }
        )
        file.setncatts(
            dict.fromkeys(("CEN_LAT", "MOAD_CEN_LAT"), 40.5)
            | dict.fromkeys(("START_DATE", "SIMULATION_START_DATE"), f"{START:{_STAMP}}")
        )
        file.createDimension("Time", None)
        file.createDimension("DateStrLen", 19)
        for name, size in (("bottom_top", shape.levels), ("south_north", shape.ny), ("west_east", shape.nx)):
            file.createDimension(name, size)
            file.createDimension(f"{name}_stag", size + 1)
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))
        for name in ("XTIME", *(f"UNUSED{number}" for number in range(_FILLERS))):
            file.createVariable(name, "f4", ("Time",)).setncatts(
                {"units": "", "description": name, "stagger": ""}
            )
        file["XTIME"].units = f"minutes since {START}"
        for number in range(shape.frames_per_file):
            fields = constants | _frame(shape, number, z, farm)
            for name, values in fields.items() if number == 0 else ():
                chunks = (1, *values.shape[:-2], *(-(-size // 2) for size in values.shape[-2:]))
                storage = (
                    {"zlib": True, "complevel": 2, "shuffle": True, "chunksizes": chunks}
                    if shape.compressed
                    else {}
                )
                variable = file.createVariable(name, "f4", ("Time", *_dimensions(shape, values)), **storage)
                stagger = {"U": "X", "V": "Y", "PH": "Z", "PHB": "Z"}.get(name, "")
                variable.setncatts(
                    {
                        "units": "m2 s-2" if "PH" in name else "",
                        "description": name,
                        "stagger": stagger,
                        "MemoryOrder": "XYZ",
                    }
                )
            for name, values in fields.items():
                file[name][number] = values


def make_run(folder: Path, shape: Shape, frames: int, *, farm: bool = False) -> list[Path]:
    """Write a run, or lengthen one. One file is worked out; the others are copies of it with later times."""
    folder.mkdir(parents=True, exist_ok=True)
    firsts = range(1, frames + 1, shape.frames_per_file)
    paths = [folder / f"wrfout_d01_{START + first * STEP:%Y-%m-%d_%H_%M_%S}" for first in firsts]
    for path, first in zip(paths, firsts, strict=True):
        if path.exists():
            continue
        unfinished = folder / "unfinished"
        if path == paths[0]:
            _write(unfinished, shape, farm)
        else:
            shutil.copyfile(paths[0], unfinished)
        with netCDF4.Dataset(unfinished, "r+") as file:
            for row in range(shape.frames_per_file):
                file["Times"][row] = np.frombuffer(f"{START + (first + row) * STEP:{_STAMP}}".encode(), "S1")
                file["XTIME"][row] = (first + row) * STEP / timedelta(minutes=1)
        unfinished.rename(path)
    if farm:
        lon, lat = (values[_turbine_cells(shape)] for values in _lon_lat(shape))
        (folder / "windturbines.txt").write_text(
            "".join(f"{a:.6f} {b:.6f} 1\n" for a, b in zip(lat, lon, strict=True))
        )
        (folder / "wind-turbine-1.tbl").write_text(_TABLE)
    return paths

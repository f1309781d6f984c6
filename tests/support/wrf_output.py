"""Small files shaped like wrfout, with fields whose answers are known in closed form.

Latitudes and longitudes come from Snyder's formulas for the sphere, not from pyproj.
"""

from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np

RADIUS = 6_370_000.0
START = np.datetime64("2020-03-01T00:00:00")
FACES = (0, 40, 80, 120, 180, 240, 320, 440, 600, 800)  # so that mass levels lie at 20, 60, 100, 150, ... m
TABLE = "4\n100 120 0.1 4\n3 0.8 54\n10 0.8 2000\n12.6 0.6 4000\n25 0.1 4000\n"
LAMBERT = {"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -20.0}


def table_mw(speed):
    """TABLE as Fitch reads it, between 3 and 10 m/s, where P/U³ is 2 throughout."""
    return 2e-3 * np.asarray(speed, float) ** 3


def _conic(attrs, lat, lon, east, north):
    one, two = np.radians([attrs["TRUELAT1"], attrs.get("TRUELAT2", attrs["TRUELAT1"])])

    def stretch(angle):
        return np.tan(np.pi / 4 + angle / 2)

    if attrs["MAP_PROJ"] == 2:
        cone = np.sign(one)
    else:
        cone = (
            np.sin(one)
            if one == two
            else np.log(np.cos(one) / np.cos(two)) / np.log(stretch(two) / stretch(one))
        )
    scale = RADIUS * np.cos(one) * stretch(one) ** cone / cone
    radius, turn = scale / stretch(np.radians(lat)) ** cone, cone * np.radians(lon - attrs["STAND_LON"])
    x, y, sign = radius * np.sin(turn) + east, radius * np.cos(turn) - north, np.sign(cone)
    lats = 2 * np.arctan((scale / (sign * np.hypot(x, y))) ** (1 / cone)) - np.pi / 2
    return np.degrees(lats), attrs["STAND_LON"] + np.degrees(np.arctan2(sign * x, sign * y) / cone)


def _unrotated(attrs, lat, lon):
    """WPS's rotate_coords, from the computational grid to the Earth."""
    lat, turn, pole = np.radians(lat), np.radians(lon - attrs["POLE_LON"]), np.radians(attrs["POLE_LAT"])
    sine = np.cos(pole) * np.cos(lat) * np.cos(turn) + np.sin(pole) * np.sin(lat)
    angle = np.arctan2(
        np.cos(lat) * np.sin(turn), np.sin(pole) * np.cos(lat) * np.cos(turn) - np.cos(pole) * np.sin(lat)
    )
    return np.degrees(np.arcsin(sine)), np.degrees(angle) - attrs["STAND_LON"]


@dataclass
class Domain:
    """A grid whose first cell lies at `corner`."""

    nx: int = 24
    ny: int = 20
    dx: float = 2000.0
    corner: tuple = (54.0, 5.0)
    attrs: dict = field(default_factory=lambda: dict(LAMBERT))

    def lat_lon(self, j, i):
        (lat, lon), kind = self.corner, self.attrs["MAP_PROJ"]
        east, north = np.asarray(i) * self.dx, np.asarray(j) * self.dx
        if kind == 0:
            return 0 * north, 0 * east
        if kind in (1, 2):
            lats, lons = _conic(self.attrs, lat, lon, east, north)
        elif kind == 3:
            scale = RADIUS * np.cos(np.radians(self.attrs["TRUELAT1"]))
            y = np.log(np.tan(np.pi / 4 + np.radians(lat) / 2)) + north / scale
            lats, lons = np.degrees(2 * np.arctan(np.exp(y))) - 90, lon + np.degrees(east / scale)
        else:
            lats, lons = lat + np.degrees(north / RADIUS), lon + np.degrees(east / RADIUS)
            if self.attrs.get("POLE_LAT", 90) != 90:
                lats, lons = _unrotated(self.attrs, lats, lons)
        return lats, (lons + 180) % 360 - 180


def stamp(time):
    return str(np.datetime64(time, "s")).replace("T", "_")


def write_wrfout(
    path,
    minutes,
    domain=None,
    *,
    u=8.0,
    v=0.0,
    terrain=0.0,
    fields=None,
    drop=(),
    attrs=None,
    start=START,
    form="NETCDF3_64BIT_OFFSET",
    faces=FACES,
    **storage,
):
    """`u`, `v` and each of `fields` broadcast to (time, level, y, x), or (time, y, x) for a surface field."""
    domain, path, minutes = domain or Domain(), Path(path), np.asarray(minutes, float)
    ny, nx, nz, count = domain.ny, domain.nx, len(faces) - 1, len(minutes)
    lat, lon = domain.lat_lon(*np.indices((ny, nx)))
    height = 9.81 * (np.array(faces)[:, None, None] + terrain)
    values = {
        "XLAT": lat,
        "XLONG": lon,
        "HGT": terrain,
        "U": u,
        "V": v,
        "PHB": 0.9 * height,
        "PH": 0.1 * height,
        **(fields or {}),
    }
    sizes = {"bottom_top": nz, "south_north": ny, "west_east": nx}
    staggered = {
        "U": "west_east",
        "V": "south_north",
        "PH": "bottom_top",
        "PHB": "bottom_top",
        "W": "bottom_top",
        "QKE": "",
        "QVAPOR": "",
        "T": "",
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(
            {"TITLE": " OUTPUT FROM WRF V4.4 MODEL", "DX": domain.dx, "DY": domain.dx, "GRID_ID": 1}
        )
        file.setncatts({"START_DATE": stamp(start), "SIMULATION_START_DATE": stamp(start)})
        file.setncatts(
            {
                "WEST-EAST_GRID_DIMENSION": nx + 1,
                "SOUTH-NORTH_GRID_DIMENSION": ny + 1,
                **domain.attrs,
                **(attrs or {}),
            }
        )
        file.createDimension("Time", None)
        file.createDimension("DateStrLen", 19)
        for name, size in sizes.items():
            file.createDimension(name, size)
            file.createDimension(f"{name}_stag", size + 1)
        if "Times" not in drop:
            texts = [list(stamp(start + np.timedelta64(round(60 * minute), "s"))) for minute in minutes]
            file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = np.array(texts, "S1")
        if "XTIME" not in drop:
            file.createVariable("XTIME", "f4", ("Time",))[:] = minutes
            file["XTIME"].units = f"minutes since {stamp(start).replace('_', ' ')}"
        for name, given in values.items():
            if name not in drop:
                names = (
                    [n + "_stag" * (n == staggered[name]) for n in sizes]
                    if name in staggered
                    else list(sizes)[1:]
                )
                shape = (count, *(len(file.dimensions[n]) for n in names))
                chunks = (
                    {"chunksizes": (1, *shape[1:-2], -(-shape[-2] // 2), -(-shape[-1] // 2))}
                    if storage
                    else {}
                )
                file.createVariable(name, "f4", ("Time", *names), **{**chunks, **storage})[:] = (
                    np.broadcast_to(given, shape)
                )
    return path


def named(folder, minute, domain=1, start=START):
    return Path(folder) / f"wrfout_d{domain:02}_{stamp(start + np.timedelta64(int(minute), 'm'))}"


def by_time(values):
    """One value a frame, ready to broadcast to a 3-D field."""
    return np.asarray(values, float)[:, None, None, None]


def surface_air(heat_flux):
    """Fluxes with L near ∓120 m for ±20 W/m², and the other fields that a reference run can hold."""
    flux = np.asarray(heat_flux, float).reshape(-1, 1, 1)
    return {
        "UST": 0.3,
        "HFX": flux,
        "QFX": 0.0,
        "T2": 285.0,
        "Q2": 0.0,
        "PSFC": 1e5,
        "PBLH": 500.0,
        "QKE": 0.4,
        "T": -10.0,
    }


def write_farm_run(
    folder,
    minutes,
    free,
    cells,
    slowing,
    domain=None,
    *,
    per_file=6,
    power=True,
    by_index=False,
    start=START,
    **options,
):
    """A west wind of speed `free` in each frame, slowed by the share `slowing`, which is given for each row.

    With a deficit that is uniform along x, the staggered wind equals the mass-point wind exactly.
    Without `cells` it is a run without turbines.
    """
    domain, folder = domain or Domain(), Path(folder)
    minutes, free = np.asarray(minutes), np.broadcast_to(free, len(minutes))
    u = by_time(free) * (1 - np.broadcast_to(slowing, domain.ny))[:, None]
    counts = np.zeros((domain.ny, domain.nx))
    np.add.at(counts, tuple(np.floor(np.reshape(cells, (-1, 2)) + 0.5).astype(int).T), 1)
    fields = options.pop("fields", {})
    for first in range(0, len(minutes), per_file):
        frames = slice(first, first + per_file)
        own = {
            name: f[frames] if np.ndim(f) > 2 and len(f) == len(minutes) else f for name, f in fields.items()
        }
        if len(cells) and power:
            own.setdefault("POWER", 1e6 * table_mw(u[frames, 0]) * counts)
        write_wrfout(
            named(folder, minutes[first], start=start),
            minutes[frames],
            domain,
            u=u[frames],
            fields=own,
            start=start,
            **options,
        )
    if len(cells):
        write_layout(folder, cells, domain, by_index)
    return folder


def write_layout(folder, cells, domain=None, by_index=False):
    rows = [
        f"{i + 1} {j + 1}" if by_index else "{:.6f} {:.6f}".format(*(domain or Domain()).lat_lon(j, i))
        for j, i in cells
    ]
    (folder / f"windturbines{'-ij' * by_index}.txt").write_text("".join(f"{row} 1\n" for row in rows))
    (folder / "wind-turbine-1.tbl").write_text(TABLE)


def join_files(paths, target):
    """As ncrcat does: all the frames, under the first file's attributes."""
    return cut_frames([(path, slice(None)) for path in paths], target)


def cut_frames(pieces, target):
    """Write the frames that each (file, slice) picks to one file."""
    with netCDF4.Dataset(target, "w", format="NETCDF3_64BIT_OFFSET") as out:
        for path, frames in pieces:
            with netCDF4.Dataset(path) as file:
                if not out.dimensions:
                    out.setncatts(file.__dict__)
                    for name, dimension in file.dimensions.items():
                        out.createDimension(name, None if dimension.isunlimited() else len(dimension))
                    for name, variable in file.variables.items():
                        out.createVariable(name, variable.dtype, variable.dimensions).setncatts(
                            variable.__dict__
                        )
                done = len(out.dimensions["Time"])
                for name, variable in file.variables.items():
                    values = variable[frames]
                    out[name][done : done + len(values)] = values
    return Path(target)


def write_namelist(folder, starts, end=None, **keys):
    """A &time_control with each domain's start, and their end, in minutes after START."""
    lines = [f" {key} = {value}," for key, value in keys.items()]
    for which, minutes in (("start", starts), ("end", [end] * len(starts) if end else [])):
        dates = [(START + np.timedelta64(minute, "m")).item() for minute in minutes]
        for part in ("year", "month", "day", "hour", "minute") if dates else ():
            lines.append(f" {which}_{part} = {', '.join(str(getattr(date, part)) for date in dates)},")
    (Path(folder) / "namelist.input").write_text("\n".join(["&time_control", *lines, "/", ""]))


def write_height_levels(path, minutes, z_levels, speeds, **options):
    """The height-level stream, with a wind from the south-west of these speeds on (time, level, y, x)."""
    path = write_wrfout(path, minutes, drop=["U", "V", "PH", "PHB", *options.pop("drop", ())], **options)
    with netCDF4.Dataset(path, "r+") as file:
        file.createDimension("num_z_levels_stag", len(z_levels))
        file.createVariable("Z_ZL", "f4", ("Time", "num_z_levels_stag"))[:] = [z_levels] * len(minutes)
        for name, share in (("U_ZL", 0.6), ("V_ZL", 0.8), ("S_ZL", 1.0)):
            variable = file.createVariable(
                name, "f4", ("Time", "num_z_levels_stag", "south_north", "west_east")
            )
            variable[:] = np.broadcast_to(np.where(speeds == -999, -999, share * speeds), variable.shape)
    return path

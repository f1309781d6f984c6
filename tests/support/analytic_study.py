"""A study of analytic weather and wakes, which keeps the true fields that its files were written from.

Nothing here uses wrfpost's arithmetic. True arrays lie on (frame, level, y, x) or (frame, y, x), over the
frames that count in all cases in turn. Cells are (j, i) from zero, and directions are from true north.
"""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import yaml
from support.wrf_output import FACES, RADIUS, Domain, named, write_wrfout

from wrfpost import run_study

LEVELS = (np.array(FACES[1:]) + FACES[:-1]) / 2
WAKE_BY_LEVEL = np.array([0.4, 0.8, 1, 1, 0.6, 0.3, 0.1, 0, 0])
CLASSES = ("stable", "neutral", "unstable")
SEASONS = ("DJF", "MAM", "JJA", "SON")
SPIN_UP_FRAMES = 3
POWER_OVER_CURVE = 0.99
SLOWING_STEP = 0.00317  # Rounded to this, no deficit lies so near a threshold that rounding could decide.


@dataclass(frozen=True)
class TurbineType:
    number: int
    hub: float
    diameter: float
    speeds: tuple
    thrusts: tuple
    kilowatts: tuple

    @property
    def rating(self):
        return max(self.kilowatts) / 1000

    def megawatts(self, speed, rule="fitch"):
        """Fitch interpolates P/U³ between the rows, and the linear rule P itself."""
        exponent = 3 if rule == "fitch" else 0
        scaled = np.array(self.kilowatts) / np.array(self.speeds, float) ** exponent
        return np.interp(speed, self.speeds, scaled, left=0, right=0) * speed**exponent / 1000

    def table(self):
        rows = zip(self.speeds, self.thrusts, self.kilowatts, strict=True)
        lines = [len(self.speeds), f"{self.hub} {self.diameter} 0.1 {self.rating}"]
        lines += [f"{speed} {thrust} {power}" for speed, thrust, power in rows]
        return "".join(f"{line}\n" for line in lines)


LARGE = TurbineType(1, 110, 120, (3, 7, 11, 13, 25), (0.8, 0.8, 0.7, 0.4, 0.1), (90, 950, 3300, 4000, 4000))
SMALL = TurbineType(2, 80, 90, (3.5, 8, 12, 14, 24), (0.8, 0.75, 0.6, 0.4, 0.1), (70, 800, 2200, 2500, 2500))


@dataclass(frozen=True)
class Farm:
    """A rectangle of cells, `half` on each side of its centre, with a turbine in each cell.

    `doubled` puts a second turbine in its first cell. `depth` scales its wake.
    """

    centre: tuple
    half: tuple
    turbine: TurbineType
    depth: float
    doubled: bool = False

    @property
    def positions(self):
        rows = range(self.centre[0] - self.half[0], self.centre[0] + self.half[0] + 1)
        columns = range(self.centre[1] - self.half[1], self.centre[1] + self.half[1] + 1)
        positions = [(j, i) for j in rows for i in columns]
        return positions + [(rows[0] + 0.3, columns[0] - 0.2)] * self.doubled


@dataclass(frozen=True)
class Run:
    """A run's farms, and the strength of their wakes. Under the linear rule it is EWP, without POWER."""

    farms: tuple
    strength: float = 1.0
    rule: str = "fitch"


def weather(start, minutes, count, **columns):
    """A case's frames. A column is a value, or a sequence that repeats until the frames are full."""
    usual = {
        "speed": 8.0,
        "direction": 270.0,
        "shear": 0.1,
        "veer": 0.05,  # degrees for each metre
        "jet": 0.0,  # m/s
        "jet_height": 150.0,
        "heat_flux": -15.0,
        "lapse": 0.004,  # K/m
        "tke": 0.3,
        "pblh": 500.0,
        "depth": 0.2,
        "decay": 6.0,  # cells
    }
    table = pd.DataFrame({name: np.resize(values, count) for name, values in (usual | columns).items()})
    return table.assign(time=pd.date_range(start, periods=count, freq=f"{minutes}min"))


def mean(values, weights):
    """The weighted mean over the first axis, which leaves out NaN. It is NaN where nothing has weight."""
    values = np.asarray(values, float)
    total = np.tensordot(weights, np.isfinite(values), 1)
    return (np.tensordot(weights, np.nan_to_num(values), 1) / np.where(total > 0, total, np.nan))[()]


def at_height(values, height):
    """Linear in height, along the second axis."""
    shares = [np.interp(height, LEVELS, one_level) for one_level in np.eye(LEVELS.size)]
    return np.tensordot(shares, values, (0, 1))


def as_vector(speed, direction):
    """A wind as a complex number that points to where it comes from."""
    return speed * np.exp(1j * np.radians(direction))


def direction_of(vector):
    return np.degrees(np.angle(vector)) % 360


def percent_lost(free, waked):
    return 100 * (1 - waked / free) if free > 0 else np.nan


def _staggered(values, axis):
    """Values on the cells' faces, such that the mean of each two is the cell's own."""
    cells = np.moveaxis(values, axis, 0)
    faces = [cells[0]]
    for cell in cells:
        faces.append(2 * cell - faces[-1])
    return np.stack(faces, axis)


@dataclass(eq=False)
class AnalyticStudy:
    """`cases` gives each case's weight and weather; a study without cases has the one case "all".

    `settings` are further keys of the study file. `noise` is the spread of the slowing in every cell.
    """

    folder: Path
    domain: Domain
    farms: dict
    runs: dict
    cases: dict
    settings: dict = field(default_factory=dict)
    noise: float = 0.0

    def __post_init__(self):
        self.out = self.folder / "out"
        self.j, self.i = np.indices((self.domain.ny, self.domain.nx))
        self.hub = self.settings.get("hub_height", LARGE.hub)
        defaults = {"deficit": 0.05, "difference_ms": 0.5, "added_tke_m2s2": 0.005, "calm_ms": 0.5}
        self.limits = defaults | {"significance": 0.01} | self.settings.get("thresholds", {})
        total = sum(weight for weight, _ in self.cases.values())
        tables = [
            table.assign(case=case, weight=weight / total / len(table))
            for case, (weight, table) in self.cases.items()
        ]
        self.frames = pd.concat(tables, ignore_index=True)
        self.frames["month"] = self.frames["time"].dt.month
        self.frames["hour"] = self.frames["time"].dt.hour
        self.frames["season"] = np.array(SEASONS)[self.frames["month"] % 12 // 3]
        self.frames["stability"] = self.stability[:, *self.centre]

    # The ground

    def _step_north(self, j, i):
        """A step along the grid's y axis, as a complex number of northward and eastward cell widths."""
        lat_before, lon_before = np.radians(self.domain.lat_lon(j - 0.01, i))
        lat_after, lon_after = np.radians(self.domain.lat_lon(j + 0.01, i))
        east = (lon_after - lon_before) * np.cos((lat_after + lat_before) / 2)
        return (lat_after - lat_before + 1j * east) * RADIUS / (0.02 * self.domain.dx)

    def grid_north(self, j, i):
        """The true bearing of the grid's y axis."""
        return np.degrees(np.angle(self._step_north(j, i)))

    @cached_property
    def cell_area(self):
        return np.abs(self._step_north(self.j, self.i) * self.domain.dx / 1000) ** 2

    @cached_property
    def inner(self):
        edge = self.settings["edge_cells"]
        return np.pad(np.ones(np.subtract(self.j.shape, 2 * edge), bool), edge)

    @cached_property
    def land(self):
        return self.i + 2 * self.j < 7

    def area(self, cells):
        return self.cell_area[cells & self.inner].sum()

    def outline(self, name):
        """The longitudes and latitudes of a farm's corners, which lie just inside its outer cells' edges."""
        farm = self.farms[name]
        j = farm.centre[0] + (farm.half[0] + 0.49) * np.array([-1, -1, 1, 1, -1])
        i = farm.centre[1] + (farm.half[1] + 0.49) * np.array([-1, 1, 1, -1, -1])
        return self.domain.lat_lon(j, i)[::-1]

    def footprint_km2(self, farms):
        earth = pyproj.Geod(ellps="WGS84")
        return sum(earth.polygon_area_perimeter(*self.outline(name))[0] for name in farms) / 1e6

    def footprint(self, farms):
        cells = np.zeros(self.j.shape, bool)
        for name in farms:
            cells[tuple(np.round(self.farms[name].positions).astype(int).T)] = True
        return cells

    # The farms

    def groups(self, run):
        """The farms of each farm, cluster and "all" that a run holds."""
        held = self.runs[run].farms
        clusters = {name: given["farms"] for name, given in self.settings.get("clusters", {}).items()}
        wanted = {name: [name] for name in held} | clusters | {"all": held}
        groups = {group: [name for name in farms if name in held] for group, farms in wanted.items()}
        return {group: farms for group, farms in groups.items() if farms}

    def turbines(self, farms):
        """(farm, type, position, cell) of each turbine, in the order of the layout file."""
        return [
            (name, self.farms[name].turbine, position, (round(position[0]), round(position[1])))
            for name in farms
            for position in self.farms[name].positions
        ]

    def central_cell(self, farms):
        turbines = self.turbines(farms)
        middle = np.mean([position for _, _, position, _ in turbines], axis=0)
        return min(turbines, key=lambda turbine: np.hypot(*(turbine[2] - middle)))[3]

    @cached_property
    def sites(self):
        given = self.settings.get("sites", {})
        cells = {name: (place["j"] - 1, place["i"] - 1) for name, place in given.items()}
        return cells or {"centre": self.central_cell(self.farms)}

    @cached_property
    def centre(self):
        """The cell that gives each frame its class."""
        site = self.settings.get("stability", {}).get("site")
        return self.sites[site] if site else self.central_cell(self.farms)

    # The air without farms

    def _each_frame(self, column, dimensions):
        return self.frames[column].to_numpy(float).reshape(-1, *[1] * dimensions)

    def speed_at(self, j, i):
        """A power law and a jet, which both grow towards the east, at cells on two dimensions."""
        height = LEVELS[:, None, None]
        sheared = self._each_frame("speed", 3) * (height / LARGE.hub) ** self._each_frame("shear", 3)
        jet = self._each_frame("jet", 3) * np.exp(-(((height - self._each_frame("jet_height", 3)) / 70) ** 2))
        return sheared * (1 + 0.0043 * i - 0.0031 * j) + jet * (0.4 + 0.031 * i)

    @cached_property
    def speed(self):
        return self.speed_at(self.j, self.i)

    @cached_property
    def direction(self):
        veer = self._each_frame("veer", 3) * (LEVELS[:, None, None] - LARGE.hub)
        return self._each_frame("direction", 3) + veer + 0.1 * self.i

    @cached_property
    def wind(self):
        return as_vector(self.speed, self.direction)

    @cached_property
    def tke(self):
        return self._each_frame("tke", 3) * (1.2 - LEVELS[:, None, None] / 900) * (1 + 0.01 * self.j)

    @cached_property
    def theta(self):
        return 284 + 0.02 * self.i + self._each_frame("lapse", 3) * LEVELS[:, None, None]

    @cached_property
    def surface(self):
        heat_flux = self._each_frame("heat_flux", 2) + 0.53 * (self.i - 15) - 0.21 * (self.j - 12)
        pblh = self._each_frame("pblh", 2) + 3 * self.i
        constant = {"UST": 0.35, "QFX": 2e-5, "T2": 283.0, "Q2": 0.007, "PSFC": 98_000.0}
        return constant | {"HFX": heat_flux, "PBLH": pblh}

    @cached_property
    def inverse_obukhov_length(self):
        air = self.surface
        moist = 1 + 0.61 * air["Q2"]
        density = air["PSFC"] / (287 * air["T2"] * moist)
        theta = air["T2"] * (1e5 / air["PSFC"]) ** (2 / 7)
        flux = air["HFX"] / (density * 1004.5) * moist + 0.61 * theta * air["QFX"] / density
        return -0.4 * 9.81 * flux / (air["UST"] ** 3 * theta * moist)

    @cached_property
    def stability(self):
        length = 1 / self.inverse_obukhov_length
        return np.where(np.abs(length) > 500, "neutral", np.where(length > 0, "stable", "unstable"))

    # The wakes

    def blowing_towards(self, name):
        """Where each frame's wind blows to at a farm, in radians clockwise from the grid's y axis."""
        centre = self.farms[name].centre
        direction = direction_of(at_height(self.wind[..., *centre], LARGE.hub))
        return np.radians(direction + 180 - self.grid_north(*centre))

    def to_edge(self, name, towards):
        """Cells from a farm's centre to its edge."""
        rows, columns = np.add(self.farms[name].half, 0.5)
        return 1 / np.maximum(np.abs(np.cos(towards)) / rows, np.abs(np.sin(towards)) / columns)

    def slowing_at(self, run, j, i):
        """The share of the hub's speed that is lost. It builds up over each farm, and decays behind it."""
        slowing = 0
        for name in self.runs[run].farms:
            farm = self.farms[name]
            towards = self.blowing_towards(name)[:, None, None]
            place = (j - farm.centre[0] + 1j * (i - farm.centre[1])) * np.exp(-1j * towards)
            edge = self.to_edge(name, towards)
            growth = np.clip((place.real + edge) / (1.5 * edge), 0, 1)
            decay = np.exp(-np.maximum(place.real - edge, 0) / self._each_frame("decay", 2))
            across = np.exp(-((place.imag / (max(farm.half) + 1.5)) ** 6))
            slowing = slowing + farm.depth * growth * decay * across
        return slowing * self.runs[run].strength * self._each_frame("depth", 2)

    @cached_property
    def slowing(self):
        """By run. With noise, the wind is also a little faster in one corner, as beside a real farm."""
        random = np.random.default_rng(3)
        found = {}
        for run in self.runs:
            slowing = self.slowing_at(run, self.j, self.i)
            if self.noise:
                slowing += random.normal(0, self.noise, slowing.shape) - 0.03 * ((self.i < 6) & (self.j < 6))
            found[run] = np.round(slowing / SLOWING_STEP) * SLOWING_STEP
        return found

    def waked_speed(self, run):
        return self.speed * (1 - self.slowing[run][:, None] * WAKE_BY_LEVEL[:, None, None])

    def added_tke(self, run):
        return 0.4 * self.slowing[run][:, None] * WAKE_BY_LEVEL[:, None, None]

    def surface_changes(self, run):
        slowing = self.slowing[run]
        return {"T2": 16 * slowing, "HFX": -30 * slowing, "PBLH": 250 * slowing}

    @cached_property
    def turbine_power(self):
        """By run, each turbine's gross and net MW on (frame, turbine)."""
        found = {}
        for name, run in self.runs.items():
            gross = self._curves(run, self.speed)
            net = self._curves(run, self.waked_speed(name)) * (POWER_OVER_CURVE if run.rule == "fitch" else 1)
            found[name] = (gross, net)
        return found

    def _curves(self, run, speed):
        turbines = self.turbines(run.farms)
        powers = [
            kind.megawatts(at_height(speed[..., *cell], kind.hub), run.rule) for _, kind, _, cell in turbines
        ]
        return np.column_stack(powers)

    def power(self, run, group):
        """A farm's or a group's gross and net MW in each frame."""
        chosen = [name in self.groups(run)[group] for name, *_ in self.turbines(self.runs[run].farms)]
        gross, net = self.turbine_power[run]
        return gross[:, chosen].sum(axis=1), net[:, chosen].sum(axis=1)

    def hub_wind(self, farms):
        """The mean free speed at some farms' hubs in each frame, and the direction of the mean wind."""
        turbines = self.turbines(farms)
        speeds = np.array([at_height(self.speed[..., *cell], kind.hub) for _, kind, _, cell in turbines])
        winds = np.array([at_height(self.wind[..., *cell], kind.hub) for _, kind, _, cell in turbines])
        return speeds.mean(axis=0), direction_of((speeds * winds / np.abs(winds)).mean(axis=0))

    # The frames

    @cached_property
    def weights(self):
        """For each case and for "all", the weight of every frame. It is zero outside the case."""
        own = {case: (self.frames["case"] == case).to_numpy(float) for case in self.cases}
        return own | {"all": self.frames["weight"].to_numpy()}

    def where(self, **labels):
        """Which frames have these labels, where "all" is any."""
        chosen = np.ones(len(self.frames), bool)
        for column, label in labels.items():
            chosen &= label == "all" or (self.frames[column] == label).to_numpy()
        return chosen

    # The files

    def _write_run(self, run):
        speed = self.waked_speed(run) if run in self.runs else self.speed
        on_grid = -as_vector(speed, self.direction - self.grid_north(self.j, self.i))
        fields = self.surface | {"QKE": 2 * self.tke, "T": self.theta - 300, "LANDMASK": self.land}
        if run in self.runs:
            fields |= {name: fields[name] + change for name, change in self.surface_changes(run).items()}
            fields["QKE"] = fields["QKE"] + 2 * self.added_tke(run)
        if run in self.runs and self.runs[run].rule == "fitch":
            fields["POWER"] = np.zeros(self.slowing[run].shape)
            for number, (*_, cell) in enumerate(self.turbines(self.runs[run].farms)):
                fields["POWER"][:, *cell] += 1e6 * self.turbine_power[run][1][:, number]
        fields |= {"U": _staggered(on_grid.imag, 3), "V": _staggered(on_grid.real, 2)}
        for case in self.cases:
            self._write_case(self.folder / case / run, np.flatnonzero(self.where(case=case)), fields)
            if run in self.runs:
                self._write_layout(self.folder / case / run, self.runs[run].farms)

    def _write_case(self, folder, used, fields):
        """One file, whose spin-up repeats the last frames."""
        times = self.frames["time"].to_numpy("datetime64[s]")[used]
        step = times[1] - times[0]
        start = times[0] - SPIN_UP_FRAMES * step
        rows = np.r_[used[-SPIN_UP_FRAMES:], used]
        own = {name: values[rows] if np.ndim(values) > 2 else values for name, values in fields.items()}
        minutes = np.arange(rows.size) * step / np.timedelta64(1, "m")
        path = named(folder, 0, start=start)
        write_wrfout(path, minutes, self.domain, terrain=12.0 * self.land, fields=own, start=start)
        with netCDF4.Dataset(path, "a") as file:
            for name, units in {"T2": "K", "HFX": "W m-2", "PBLH": "m"}.items():
                file[name].units = units

    def _write_layout(self, folder, farms):
        lines = []
        for _, kind, position, _ in self.turbines(farms):
            lat, lon = self.domain.lat_lon(*position)
            lines.append(f"{lat:.6f} {lon:.6f} {kind.number}\n")
            (folder / f"wind-turbine-{kind.number}.tbl").write_text(kind.table())
        (folder / "windturbines.txt").write_text("".join(lines))

    def _write_outlines(self):
        features = [
            {
                "type": "Feature",
                "properties": {"name": name},
                "geometry": {"type": "Polygon", "coordinates": [np.transpose(self.outline(name)).tolist()]},
            }
            for name in self.farms
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        (self.folder / "farms.geojson").write_text(text)

    def write(self):
        """Write the runs, the outlines and study.yaml, and return the last."""
        case = "all" if "all" in self.cases else "{case}"
        runs = {name: {"path": f"{case}/{name}"} for name in ["nofarm", *self.runs]}
        for name in runs:
            self._write_run(name)
            if name in self.runs and self.runs[name].rule == "linear":
                runs[name] |= {"scheme": "ewp", "curve_rule": "linear", "power_variable": "none"}
        self._write_outlines()
        step = self.frames["time"][1] - self.frames["time"][0]
        spin_up = f"{(SPIN_UP_FRAMES - 1) * step // pd.Timedelta(minutes=1)}min"
        study = {"runs": runs, "reference": "nofarm", "farms": "farms.geojson", "spin_up": spin_up}
        if "all" not in self.cases:
            study["cases"] = {name: weight for name, (weight, _) in self.cases.items()}
        (self.folder / "study.yaml").write_text(yaml.safe_dump(study | self.settings, sort_keys=False))
        return self.folder / "study.yaml"

    def run(self):
        """Write the files, and let wrfpost work on them. What it returns is kept as `results`."""
        self.results = run_study(self.write(), self.out, figures=False, workers=1)
        return self

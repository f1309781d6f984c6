"""Farms whose turbines have positions already."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from wrfpost.analysis.power.clusters import cluster_turbines, nearest_neighbours, outlines_around
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.ground import Ground
from wrfpost.core.outline import Outline
from wrfpost.core.turbine import Turbine
from wrfpost.layouts.catalogue import resized
from wrfpost.layouts.layout import Farm
from wrfpost.layouts.recipe import FarmRecipe
from wrfpost.layouts.turbine_types import TypeNumbers, chosen_turbine
from wrfpost.readers.outlines import selected
from wrfpost.readers.positions import Hints, Positions, read_positions

_GRID_KEYS = ("rotation", "stagger", "offset", "setback", "corridors", "exclusions")
_SIZES = {"rated_power_mw": "MW", "hub_height": "m", "rotor_diameter": "m"}
_LABELS = ("rating", "hub height", "rotor diameter")
_STRAY = 30_000.0  # m from the rest of its farm


def existing_farms(
    keys: FarmRecipe, name: str | None, outlines: Sequence[Outline], numbers: TypeNumbers, beside: Path
) -> list[Farm]:
    """The farms in `keys.positions`: one for each outline if there are any, else one if `name` is given.

    Otherwise the file names the farms, and turbines that it does not name are grouped by distance.
    """
    path = resolve(keys.positions or "", beside)
    defaults = FarmRecipe()
    if unused := [key for key in _GRID_KEYS if getattr(keys, key) != getattr(defaults, key)]:
        warn(f"{path}: its turbines stay where they are, so no use was made of {listing(unused)}.")
    name_field = None if outlines else keys.name_field
    found = read_positions(
        path, Hints(keys.crs, name_field, keys.columns, keys.sheet, keys.decimal, keys.header_line)
    )
    if outlines:
        farms = _containing(found, outlines, path, expect_all=not (keys.select or name))
        rows = np.flatnonzero(farms != "")
    else:
        farms = _named(found, path)
        rows = np.flatnonzero(selected(farms.tolist(), found.records, keys.select, path))
        farms = np.full(farms.size, name, object) if name else farms
        _warn_of_strays(found, rows, farms, path)
        outlines = outlines_around(found.lat[rows], found.lon[rows], farms[rows].tolist())
    types = _type_numbers(found, rows, keys, numbers, path, beside)
    members = {outline: farms[rows] == outline.name for outline in outlines}
    return [Farm(o, found.lat[rows[own]], found.lon[rows[own]], types[own]) for o, own in members.items()]


def _named(found: Positions, path: Path) -> np.ndarray:
    farms = np.array(found.farms, object)
    if (unnamed := farms == "").any():
        groups = cluster_turbines(found.lat[unnamed], found.lon[unnamed])
        farms[unnamed] = [f"Farm {group + 1}" for group in groups]
        if groups.max():
            warn(
                f"{path}: names no farm for {counted(groups.size, 'turbine')}, "
                "so they were grouped by distance "
                f"into {groups.max() + 1} farms. Give outlines, or a column called farm, to choose the farms."
            )
    return farms


def _warn_of_strays(found: Positions, rows: np.ndarray, farms: np.ndarray, path: Path) -> None:
    """A mistyped position leaves one turbine far from its farm, and stretches the farm's outline to it."""
    for farm in dict.fromkeys(farms[rows]):
        own = rows[farms[rows] == farm]
        distance = nearest_neighbours(found.lat[own], found.lon[own])[0] if own.size > 1 else np.zeros(1)
        if distance.max() > _STRAY:
            row = own[distance.argmax()]
            warn(
                f"{path}: turbine {row + 1}, at latitude {found.lat[row]:g} and longitude "
                f"{found.lon[row]:g}, is {distance.max() / 1000:,.0f} km from the rest of '{farm}'. Check it."
            )


def _containing(found: Positions, outlines: Sequence[Outline], path: Path, expect_all: bool) -> np.ndarray:
    farms = np.full(found.lat.size, "", object)
    for outline in outlines:
        middle = Ground.under(outline.geometry).lon
        lon = (found.lon - middle + 180) % 360 - 180 + middle
        farms[(farms == "") & shapely.intersects_xy(outline.geometry, lon, found.lat)] = outline.name
    outside = int((farms == "").sum())
    if outside == farms.size:
        raise WrfpostError(
            f"{path}: no turbine lies in {listing(o.name for o in outlines)}. Check the selection, the "
            "coordinate system, and that latitude and longitude are not swapped."
        )
    if outside and expect_all:
        warn(f"{path}: left out {counted(outside, 'turbine')} outside every outline.")
    return farms


def _type_numbers(
    found: Positions, rows: np.ndarray, keys: FarmRecipe, numbers: TypeNumbers, path: Path, beside: Path
) -> np.ndarray:
    choice = keys.turbine
    own_curves = bool(found.turbines) and not choice.source
    kinds = [found.types[row] for row in rows]
    if not own_curves and (not choice.source or len(set(kinds)) > 1):
        scaled = ", scaled to its own sizes" if keys.match_sizes else ""
        warn(
            f"{path}: every turbine became {chosen_turbine(choice, beside).name}{scaled}"
            + (f", although the file has {len(set(kinds))} types." if len(set(kinds)) > 1 else ".")
            + " Choose another with --turbine, or one for each farm in a recipe."
        )

    def load(kind: str, sizes: tuple[float | None, ...]) -> Turbine:
        if not own_curves:
            return resized(chosen_turbine(choice, beside), *sizes)
        if kind not in found.turbines:
            cause = f"'{kind}' is no type number" if kind else "some of its turbines have no type"
            raise WrfpostError(f"{path}: {cause}. Correct it, or give --turbine.")
        turbine = found.turbines[kind]()
        return resized(turbine, choice.rated_power_mw, choice.hub_height, choice.rotor_diameter)

    stated = found.sizes[rows]
    if keys.match_sizes and (unknown := int(np.isnan(stated).any(axis=1).sum())):
        lacking = [label for label, column in zip(_LABELS, stated.T, strict=True) if np.isnan(column).any()]
        warn(
            f"{path}: lacks a {' or '.join(lacking)} for {counted(unknown, 'turbine')}. They keep the "
            "curve's own. If the file has another name for it, pass that as in --column rated_power=NAME."
        )
    types = np.empty(rows.size, int)
    for n in sorted(range(rows.size), key=lambda n: kinds[n].zfill(9)):  # so types 1, 2, 3 keep their numbers
        sizes = tuple(float(size) if keys.match_sizes and size > 0 else None for size in stated[n])
        types[n] = numbers.number(
            (path, choice, kinds[n], sizes), partial(load, kinds[n], sizes), keys.resample
        )
    _warn_of_other_sizes(stated, [numbers.types[number].table for number in types], path)
    return types


def _warn_of_other_sizes(stated: np.ndarray, turbines: Sequence[Turbine], path: Path) -> None:
    used = np.array([[getattr(turbine, size) for size in _SIZES] for turbine in turbines])
    differ = np.abs(stated / used - 1) > 0.02
    if differ.any():
        row = differ.any(axis=1).argmax()
        examples = (
            f"a {size.removesuffix('_mw').replace('_', ' ')} of {stated[row, n]:g} {unit} "
            f"against {used[row, n]:g} {unit}"
            for n, (size, unit) in enumerate(_SIZES.items())
            if differ[row, n]
        )
        warn(
            f"{path}: gives {counted(differ.any(axis=1).sum(), 'turbine')} other sizes than the curve has, "
            f"such as {listing(examples)}. Pass --match-sizes, or set match_sizes, to scale the curve to "
            "each turbine's rating, rotor and hub."
        )

"""From a recipe to a layout. Files are read here, and none is written."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from wrfpost.analysis.power.clusters import nearest_neighbours
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.ground import Ground
from wrfpost.core.limits import MAX_TURBINES
from wrfpost.core.names import ALL
from wrfpost.core.outline import Outline
from wrfpost.core.units import parse_length
from wrfpost.layouts.existing import existing_farms
from wrfpost.layouts.fill import Pattern, Site, fill, near_part
from wrfpost.layouts.layout import Farm, Layout
from wrfpost.layouts.recipe import FILE_KEYS, FarmRecipe, Recipe
from wrfpost.layouts.turbine_types import TypeNumbers, chosen_turbine
from wrfpost.readers.outlines import attribute_by_name, merge_shapes, read_outlines

_SLIVER = 0.005  # outlines that overlap by less of the smaller one were only drawn loosely
_CLOSE = 2.0  # rotor diameters
_ON_THE_LINE = 25.0  # m


def build_layout(recipe: Recipe, source: Path) -> Layout:
    """Place a recipe's turbines. Its paths are relative to the file `source`, which messages name."""
    builder = _Builder(source)
    for name, keys in _entries(recipe):
        builder.add(name, keys)
    for path in (path for path, near in builder.excludes.items() if not near):
        warn(f"{path}: lies nowhere near the farms, so it excludes nothing. Check its coordinates.")
    farms = _occupied(builder.farms(), source)
    _warn_of_narrow(farms, source)
    _warn_of_rows_on_outlines(farms, source)
    _check_distances(farms, builder.numbers, source)
    layout = Layout(recipe.name or source.stem, tuple(farms), builder.numbers.types)
    return layout.subset([farm.name for farm in farms])


def _entries(recipe: Recipe) -> Iterator[tuple[str | None, FarmRecipe]]:
    """Each named farm with its inherited keys; then, unnamed, the keys for all other selected outlines."""
    for name, own in recipe.farms.items():
        changes = own.given()
        if own.turbine.source is None:
            changes["turbine"] = recipe.turbine.model_copy(update=own.turbine.model_dump(exclude_unset=True))
        if own.outlines or own.positions:  # a file of its own is taken whole, and read in its own way
            changes = {key: getattr(FarmRecipe(), key) for key in ("select", *FILE_KEYS)} | changes
        elif not own.select:
            changes["select"] = [name]
        yield name, recipe.changed(changes)
    if recipe.select or not recipe.farms:
        yield None, recipe


def farm_attributes(recipe: Recipe, source: Path, attribute: str) -> Iterator[tuple[str, str]]:
    """A farm's name and an attribute of its outline, such as the owner, for each outline that has one."""
    for name, keys in _entries(recipe):
        if keys.outlines:
            path = resolve(keys.outlines, source)
            values = attribute_by_name(path, attribute, keys.name_field)
            for outline in read_outlines(path, keys.select, keys.name_field, keys.crs):
                if outline.name in values:
                    yield name or outline.name, values[outline.name]


class _Builder:
    """Gathers the farms, so that those on one grid can be filled together."""

    def __init__(self, source: Path) -> None:
        self.source = source
        self.numbers = TypeNumbers()
        self.excludes: dict[Path, bool] = {}  # whether each file of exclusions comes near any farm
        self._farms: dict[str, Farm] = {}
        self._grids: dict[tuple[Pattern, str], dict[Site, int]] = {}
        self._taken: set[tuple[str, str]] = set()

    def add(self, name: str | None, keys: FarmRecipe) -> None:
        where = f"{self.source}: {f'farms > {name}: ' if name else ''}"
        if not (keys.outlines or keys.positions):
            raise WrfpostError(f"{where}names no outlines and no positions. Give one of these keys.")
        outlines = self._outlines(name, keys)
        if keys.outlines and not outlines:
            return
        if keys.positions:
            for farm in existing_farms(keys, name, outlines, self.numbers, self.source):
                if name or farm.name not in self._farms:
                    self._reserve(farm)
            return
        load = partial(chosen_turbine, keys.turbine, self.source)
        number = self.numbers.number(keys.turbine, load, keys.resample)
        turbine = self.numbers.types[number].table
        pattern = _pattern(keys, turbine.rotor_diameter, turbine.rated_power_mw, where)
        setback = parse_length(keys.setback, turbine.rotor_diameter)
        exclusions = []
        for item in keys.exclusions:
            path, margin = resolve(item.path, self.source), parse_length(item.buffer, turbine.rotor_diameter)
            zones = [zone.geometry for zone in read_outlines(path, item.select, item.name_field, item.crs)]
            exclusions += [(zone, margin) for zone in zones]
            touches = any(near_part(zone, margin, o.geometry).area for zone in zones for o in outlines)
            self.excludes[path] = self.excludes.get(path, False) or touches
        for outline in map(self._without_overlap, outlines):
            self._reserve(Farm(outline, np.empty(0), np.empty(0), np.empty(0, int)))
            sites = self._grids.setdefault((pattern, "" if keys.shared_grid else outline.name), {})
            sites[Site(outline, turbine.rated_power_mw, setback, exclusions)] = number

    def _outlines(self, name: str | None, keys: FarmRecipe) -> list[Outline]:
        if not keys.outlines:
            return []
        path = resolve(keys.outlines, self.source)
        if not path.exists() and path != self.source:
            raise WrfpostError(
                f"{path}: no such file. Put the outlines there, or name your copy with --outlines or under "
                f"`outlines` in {self.source}."
            )
        outlines = read_outlines(path, keys.select, keys.name_field, keys.crs)
        if name is None:
            return [outline for outline in outlines if (keys.outlines, outline.name) not in self._taken]
        self._taken |= {(keys.outlines, outline.name) for outline in outlines}
        return [Outline(name, merge_shapes([outline.geometry for outline in outlines]))]

    def _without_overlap(self, outline: Outline) -> Outline:
        shape = outline.geometry
        for other in self._farms.values():
            shared = shape.intersection(other.outline.geometry).area
            if shared > _SLIVER * min(shape.area, other.outline.geometry.area):
                raise WrfpostError(
                    f"{self.source}: '{other.name}' and '{outline.name}' overlap, "
                    "so one area would be filled "
                    "twice. Select only one of them, or merge them into one farm in a recipe."
                )
            shape = shapely.difference(shape, other.outline.geometry) if shared else shape
        return replace(outline, geometry=shape)

    def _reserve(self, farm: Farm) -> None:
        if farm.name in self._farms or farm.name == ALL:
            cause = "stands for the whole in results" if farm.name == ALL else "is the name of two farms"
            raise WrfpostError(f"{self.source}: '{farm.name}' {cause}. Give the farm another name.")
        self._farms[farm.name] = farm

    def farms(self) -> list[Farm]:
        for (pattern, _), sites in self._grids.items():
            for site, (lat, lon, spacing) in fill(list(sites), pattern).items():
                types = np.full(lat.size, sites[site])
                self._farms[site.outline.name] = Farm(
                    site.outline, lat, (lon + 180) % 360 - 180, types, spacing
                )
            if sum(farm.types.size for farm in self._farms.values()) > MAX_TURBINES:
                raise WrfpostError(
                    f"{self.source}: gives over {MAX_TURBINES:,} turbines, which is the limit."
                )
        return list(self._farms.values())


def _pattern(keys: FarmRecipe, diameter: float, rating: float, where: str) -> Pattern:
    spacing = None
    if keys.spacing:
        spacing = (parse_length(keys.spacing[0], diameter), parse_length(keys.spacing[1], diameter))
        if min(spacing) < diameter:
            raise WrfpostError(
                f"{where}a spacing of {min(spacing):g} m is less than the rotor's {diameter:g} m. "
                "Give its unit, as in 1852m, 1.85km, 1nmi or 7D."
            )
    elif not keys.density:
        raise WrfpostError(f"{where}needs a spacing, such as 1852m or 7D, or a density in MW/km². Give one.")
    elif keys.density > rating / (diameter / 1000) ** 2:
        raise WrfpostError(f"{where}at {keys.density:g} MW/km² the rotors would touch. Lower the density.")
    return Pattern(spacing, keys.density, keys.rotation, keys.stagger, keys.offset, keys.corridors)


def _occupied(farms: Sequence[Farm], source: Path) -> list[Farm]:
    empty = [farm.name for farm in farms if not farm.types.size]
    if len(empty) == len(farms):
        raise WrfpostError(
            f"{source}: no turbine fits in {listing(empty)}. Lessen the spacing, "
            "the setback or the exclusions."
        )
    if empty:
        warn(f"{source}: left out {counted(len(empty), 'farm')} with no turbine: {listing(empty)}.")
    return [farm for farm in farms if farm.types.size]


def _warn_of_narrow(farms: Sequence[Farm], source: Path) -> None:
    """A cable route or a sliver that a pattern selected may catch a node of the grid."""
    narrow = [
        f"{farm.name} ({farm.outline.area_km2:.2g} km²)"
        for farm in farms
        if farm.spacing and 1e6 * farm.outline.area_km2 < 0.5 * farm.types.size * np.prod(farm.spacing)
    ]
    if narrow:
        warn(
            f"{source}: {listing(narrow)} got over twice the grid's density, being so small or narrow. If "
            "that is no wind farm, leave it out of the selection."
        )


def _has_row_on_outline(farm: Farm) -> bool:
    """Whether more turbines stand on the outline than chance would put there."""
    ground = Ground.under([farm.outline.geometry])
    line = ground.flatten(farm.outline.geometry).boundary
    shapely.prepare(line)
    count = shapely.dwithin(line, shapely.points(*ground.forward(farm.lat, farm.lon)), _ON_THE_LINE).sum()
    by_chance = farm.types.size * line.length * _ON_THE_LINE / (1e6 * farm.outline.area_km2)
    return bool(count >= 4 + 3 * by_chance)


def _warn_of_rows_on_outlines(farms: Sequence[Farm], source: Path) -> None:
    if names := [farm.name for farm in farms if farm.spacing and _has_row_on_outline(farm)]:
        warn(
            f"{source}: a row of the grid lies on the outline of {listing(names)}. Its rotors overhang the "
            "line, and on a border between farms it has gaps. Give a --setback such as 0.5D, or move the "
            "grid with `offset` in a recipe."
        )


def _check_distances(farms: Sequence[Farm], numbers: TypeNumbers, source: Path) -> None:
    lat, lon, types = (np.concatenate([getattr(f, key) for f in farms]) for key in ("lat", "lon", "types"))
    distance, neighbour = nearest_neighbours(lat, lon)
    close = distance < 0.999 * _CLOSE * numbers.diameters(types)
    if close.any():
        first = int(np.where(close, distance, np.inf).argmin())
        warn(
            f"{source}: {counted(int(close.sum()), 'turbine')} lie within {_CLOSE:g} rotor diameters of "
            "another. "
            f"The closest are numbers {first + 1} and {neighbour[first] + 1}, {distance[first]:.0f} m apart. "
            "Look for repeated rows, or give neighbouring farms a setback or one grid."
        )

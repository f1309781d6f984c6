"""The size of one run's wake, measured on its mean maps."""

from functools import cached_property
from typing import Any

import numpy as np

from wrfpost.analysis.wakes.extent import patches, reach_of, reaches_edge, touching, wake_length
from wrfpost.analysis.wakes.sums import Sums
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError
from wrfpost.core.grid import nearest
from wrfpost.core.names import ALL
from wrfpost.core.wind import wind_direction
from wrfpost.readers.outlines import merge_shapes, read_outlines
from wrfpost.workflows.study.caching.sections import anchors, line_through
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.inputs.farms import covered, in_cells
from wrfpost.workflows.study.results.wake_pass import Region

Maps = dict[str, np.ndarray]


class WakeMeasures:
    def __init__(self, setup: Setup, name: str) -> None:
        self._setup, self._limits = setup, setup.study.thresholds
        fleet = setup.fleets[name]
        self._members = {
            group: sorted(set(fleet.farm[chosen])) for group, chosen in setup.farms.groups(fleet).items()
        }
        self.footprints = {
            group: setup.farms.footprint(fleet, chosen) for group, chosen in setup.farms.groups(fleet).items()
        }
        self.area = np.where(setup.inner, setup.grid.cell_area, 0)
        self._anchors = anchors(setup, name)

    @cached_property
    def regions(self) -> dict[str, Region]:
        """For each farm and cluster, what decides which wake cells are its own."""
        regions = {
            group: Region(reach_of(f.cells), True) for group, f in self.footprints.items() if group != ALL
        }
        for name, cluster in self._setup.study.clusters.items():
            if cluster.region and name in regions:
                path, grid = resolve(cluster.region, self._setup.path), self._setup.grid
                cells = covered(grid, in_cells(grid, merge_shapes([o.geometry for o in read_outlines(path)])))
                if not (cells & self._setup.inner).any():
                    raise WrfpostError(
                        f"{path}: the region of '{name}' holds no cell inside the edge buffer."
                    )
                regions[name] = Region(cells, False)
        return regions

    def wake(self, maps: Maps) -> np.ndarray:
        return (maps["velocity_deficit"] <= -self._limits.deficit) & self._setup.inner

    def _lengths(self, maps: Maps, sums: Sums, group: str) -> tuple[float, float, bool]:
        """A group's longest wake in km, by each threshold, and whether the first is cut short."""
        setup, found = self._setup, []
        winds = dict(zip(self._members, sums.maps["wind"], strict=True))
        for farm in self._members[group]:
            towards = setup.study.transect.towards
            line = line_through(
                setup, self._anchors[farm], wind_direction(*-winds[farm]) if towards is None else towards
            )
            if not self.footprints[farm].cells[tuple(nearest(line[1]).T)].any():
                found.append((np.nan, np.nan, False))  # the user's transect misses this farm
                continue
            cells, aspect = self.footprints[group].cells, setup.grid.dx / setup.grid.dy
            measure = (cells, setup.inner, line, cells & ~self.footprints[farm].cells, aspect)
            relative, cut = wake_length(maps["velocity_deficit"], self._limits.deficit, *measure)
            found.append(
                (
                    relative,
                    wake_length(maps["speed_difference"], self._limits.difference_ms, *measure)[0],
                    cut,
                )
            )
        relative, absolute, cut = np.array(found, float).T
        longest, km = np.nan_to_num(relative, nan=-1).argmax(), setup.grid.dx / 1000
        return relative[longest] * km, np.fmax.reduce(absolute) * km, bool(cut[longest])

    def whole(self, maps: Maps, sums: Sums) -> dict[str, Any]:
        """A row of wakes.csv."""
        inner, wake = self._setup.inner, self.wake(maps)
        absolute = (maps["speed_difference"] <= -self._limits.difference_ms) & inner
        area = self.area[wake].sum() if np.isfinite(maps["velocity_deficit"][inner]).any() else np.nan
        length, absolute_length, cut = self._lengths(maps, sums, ALL)
        stirred = maps["added_tke"] > self._limits.added_tke_m2s2 if "added_tke" in maps else None
        return {
            "samples": sums.frames,
            "wake_area_km2": area,
            "domain_percent": 100 * area / self.area.sum(),
            "normalized_extent": area / self.footprints[ALL].area_km2,
            "absolute_area_km2": self.area[absolute].sum(),
            "max_deficit_ms": max(-maps["speed_difference"][inner].min(), 0),
            "wake_length_km": length if np.isfinite(area) else np.nan,
            "reaches_edge": cut or reaches_edge(wake, inner),
            "length_reaches_edge": cut,
            "absolute_length_km": absolute_length,
            "absolute_reaches_edge": reaches_edge(absolute, inner),
            "added_tke_area_km2": np.nan if stirred is None else self.area[stirred].sum(),
            "footprint_km2": self.footprints[ALL].area_km2,
            "calm_percent": abs(round(100 * (1 - sums.mean("windy")[inner].mean(dtype=float)), 4)),
        }

    def each_farm(self, maps: Maps, sums: Sums) -> list[dict[str, Any]]:
        """Rows of farm_wakes.csv. Farms whose wakes merge each count the whole patch."""
        wake, rows = self.wake(maps), []
        numbered = patches(wake)
        for group, region in self.regions.items():
            own = touching(numbered, region.cells) if region.connected else wake & region.cells
            length, _, cut = self._lengths(maps, sums, group)
            rows.append(
                {
                    "farm": group,
                    "wake_area_km2": self.area[own].sum(),
                    "normalized_extent": self.area[own].sum() / self.footprints[group].area_km2,
                    "wake_length_km": length,
                    "reaches_edge": cut or reaches_edge(own, self._setup.inner),
                }
            )
        return rows

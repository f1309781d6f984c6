"""The wake results of a study: maps, areas and lengths, overall and by class and season."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.wakes.deficit import MAP_ATTRIBUTES, wake_means
from wrfpost.analysis.wakes.sums import Sums
from wrfpost.core.calendar import SEASONS, season_of
from wrfpost.core.errors import listing, warn
from wrfpost.core.names import ALL
from wrfpost.core.progress import progress
from wrfpost.core.wind import wind_components
from wrfpost.extraction.pool import Pool
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.needs import TKE, WIND
from wrfpost.workflows.study.results.fields_file import FieldsFile
from wrfpost.workflows.study.results.losses import by_case
from wrfpost.workflows.study.results.power import Powers
from wrfpost.workflows.study.results.tidy import stacked
from wrfpost.workflows.study.results.wake_measures import WakeMeasures
from wrfpost.workflows.study.results.wake_pass import WakeSums, WakeTask

Groups = dict[tuple[str, str], Sums]
"""By dimension and label, as in ("season", "JJA"). All frames are under ("stability", "all")."""

_EVERY_FRAME = ("stability", ALL)
_SHADOW = {"long_name": "in the wake area in at least one case", "units": "1"}


class WakeResults:
    """Runs the pass. `stability` holds each case's class numbers, if the reference allows them."""

    def __init__(
        self, frames: Frames, powers: Powers, stability: Mapping[str, np.ndarray] | None, fields: FieldsFile
    ) -> None:
        self._frames, self._powers, self._stability, self._fields = frames, powers, stability, fields
        self._setup = frames.setup
        self._measures = {name: WakeMeasures(self._setup, name) for name in self._setup.fleets}
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._series: dict[tuple[str, str, str], pd.DataFrame] = {}

    def _tasks(self, case: str, name: str) -> Iterator[WakeTask]:
        frames, setup, measures = self._frames, self._setup, self._measures[name]
        pair, power = (setup.reference(case), setup.runs[case, name]), self._powers[case, name]
        season = pd.Index(SEASONS).get_indexer(season_of(power.net.index))
        keys = np.column_stack(
            [self._stability[case] if self._stability else np.full(season.size, -1), season]
        )
        wind = np.stack(wind_components(power.speed.to_numpy(), power.direction.to_numpy()), axis=-1)
        regions = {
            group: region for group, region in measures.regions.items() if group in setup.farms.clusters
        }
        free, waked = (run.window(setup.grid.shape) for run in pair)
        for piece in frames.pieces(case):
            inputs = [
                (
                    frames.extracts[case, name][key].fields.names,
                    frames.select(case, pair[0].name, key, piece),
                    frames.select(case, name, key, piece),
                )
                for key in (WIND, TKE, ("surface", name))
                if frames.has(name, key)
            ]
            yield WakeTask(
                inputs,
                (free, waked),
                keys[piece],
                wind[piece],
                measures.area,
                regions,
                setup.study.thresholds,
            )

    def _gather(self, pieces: Iterable[WakeSums]) -> tuple[Groups, WakeSums]:
        groups: Groups = defaultdict(Sums)
        whole = WakeSums()
        for piece in pieces:
            for (number, season), sums in piece.groups.items():
                groups[_EVERY_FRAME].add(sums)
                groups["season", SEASONS[season]].add(sums)
                if number >= 0:
                    groups["stability", self._setup.classes.names[number]].add(sums)
            whole.surface.add(piece.surface)
            assert piece.test is not None
            whole.extend(piece.test)
            for cluster, areas in piece.areas.items():
                whole.areas[cluster] += areas
        return groups, whole

    def _record(
        self, case: str, name: str, groups: Groups, surface: Sums, extra: dict[str, float]
    ) -> np.ndarray:
        """Write the maps and rows of one case and run, and return its wake area as a map."""
        measures, place = self._measures[name], {"case": case, "run": name}
        classes = [("stability", label) for label in self._setup.classes.names] if self._stability else []
        for key in [_EVERY_FRAME, *classes, *(("season", season) for season in SEASONS)]:
            (dimension, label), row = key, dict[str, Any](samples=0)
            if key in groups:
                maps = wake_means(groups[key])
                row = measures.whole(maps, groups[key])
                suffix, labels = ("", {}) if key == _EVERY_FRAME else (f"_by_{dimension}", {dimension: label})
                for variable, values in maps.items():
                    self._fields.put(variable + suffix, values, MAP_ATTRIBUTES[variable], **place, **labels)
            if key == _EVERY_FRAME:
                row, wake = row | extra, measures.wake(maps)
                self._rows["farm_wakes"] += [place | farm for farm in measures.each_farm(maps, groups[key])]
            self._rows["wakes_by_season" if dimension == "season" else "wakes"].append(
                {**place, dimension: label, **row}
            )
        self._record_surface(case, name, surface, wake)
        return wake

    def _record_surface(self, case: str, name: str, surface: Sums, wake: np.ndarray) -> None:
        first = next(iter(self._setup.study.weights))
        for variable in surface.maps:
            theirs = self._frames.select(first, name, ("surface", name), slice(1)).attributes(variable)
            units, change = str(theirs.get("units", "")), surface.mean(variable)
            attrs = {
                "long_name": f"mean of waked minus free {variable} ({theirs.get('long_name')})",
                "units": units,
            }
            self._fields.put(f"change_in_{variable}", change, attrs, case=case, run=name)
            inside, in_wake = change[self._setup.inner], change[wake].mean() if wake.any() else np.nan
            self._rows["surface_changes"].append(
                {
                    "case": case,
                    "run": name,
                    "variable": variable,
                    "units": units,
                    "mean_in_wake": in_wake,
                    "least": inside.min(),
                    "greatest": inside.max(),
                }
            )

    def _significance(self, case: str, name: str, whole: WakeSums) -> dict[str, float]:
        study = self._setup.study
        assert whole.test is not None
        adjusted = whole.test.adjusted(self._setup.inner, study.effective_samples)
        self._fields.put("p_value", adjusted, MAP_ATTRIBUTES["p_value"], case=case, run=name)
        slower = (adjusted <= study.thresholds.significance) & (whole.test.total < 0)
        return {"significant_area_km2": self._measures[name].area[slower].sum()}

    def _one_run(self, name: str, results: Iterator[WakeSums]) -> None:
        study, measures = self._setup.study, self._measures[name]
        weighted: Groups = defaultdict(Sums)
        surface, shadow = Sums(), np.zeros(self._setup.grid.shape, bool)
        for case, weight in study.weights.items():
            groups, whole = self._gather(itertools.islice(results, len(self._frames.pieces(case))))
            extra = self._significance(case, name, whole)
            if not study.cases:
                extra["wind_shadow_km2"] = measures.area[
                    measures.wake(wake_means(groups[_EVERY_FRAME]))
                ].sum()
            shadow |= self._record(case, name, groups, whole.surface, extra)
            power = self._powers[case, name]
            for cluster, areas in whole.areas.items():
                area = np.concatenate(areas)
                extent = area / measures.footprints[cluster].area_km2
                series = pd.DataFrame(
                    {"time": power.net.index, "wake_area_km2": area, "normalized_extent": extent}
                )
                self._series[case, name, cluster] = series.join(power.predictors[cluster])
            if study.cases:
                for key, sums in groups.items():
                    weighted[key].add(sums, weight / len(power.net))
                surface.add(whole.surface, weight / len(power.net))
        self._fields.put("wind_shadow", shadow, _SHADOW, run=name)
        if study.cases:
            self._record(ALL, name, weighted, surface, {"wind_shadow_km2": measures.area[shadow].sum()})

    def tables(self, pool: Pool) -> dict[str, pd.DataFrame]:
        setup = self._setup
        order = [(case, name) for name in setup.fleets for case in setup.study.weights]
        tasks = (task for case, name in order for task in self._tasks(case, name))
        total = sum(len(self._frames.pieces(case)) for case, _ in order)
        results = progress(pool.map(WakeTask.__call__, tasks), "Measuring wakes", total)
        for name in setup.fleets:
            self._one_run(name, results)
        next(results, None)  # which ends the progress bar
        tables = {name: by_case(setup, pd.DataFrame(rows)) for name, rows in self._rows.items() if rows}
        self._warn(tables["wakes"])
        return tables | {"wake_series": by_case(setup, stacked(self._series, "case", "run", "cluster"))}

    def _warn(self, wakes: pd.DataFrame) -> None:
        setup, rows = self._setup, wakes[wakes["stability"] == ALL]
        if (cut := rows[rows["reaches_edge"].astype(bool)]).size:
            warn(
                f"The wake of {listing(cut['run'].unique(), 4)} reaches the edge of the domain"
                f"{setup.in_cases(cut['case'])}. There its area, and perhaps its length, is a lower bound; a "
                "larger domain would show the rest. Losses are not cut short."
            )
        if (calm := rows["calm_percent"].max()) > 1:
            warn(
                f"Up to {calm:.1f}% of the values have a free wind below {setup.study.thresholds.calm_ms:g} "
                "m/s, and are left out of the relative deficit."
            )
        if outer := [
            name for name, fleet in setup.fleets.items() if not setup.inner[tuple(fleet.cell.T)].all()
        ]:
            warn(
                f"Some turbines of {listing(outer)} stand in the {setup.study.edge_cells} cells along the "
                "edge that wake areas leave out, so areas and extents are too small. Their power does "
                "count."
            )

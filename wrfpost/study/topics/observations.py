"""The reference run's wind against observations, in the nearest cell and at the times that the study uses."""

import itertools
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.columns import wind_at_height
from wrfpost.analysis.resource.climate import weighted_rose, wind_climate
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch
from wrfpost.study.found import Found
from wrfpost.study.inputs.study import Cell, Pair
from wrfpost.study.needs import Need, Skip, free_columns
from wrfpost.study.saved import Saved
from wrfpost.study.settings import Place
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.climate import CLIMATE_COLUMNS
from wrfpost.study.topics.sites import site_air
from wrfpost.workflows.validate.observations import Site, read_observations


def _near_the_hub(fits: pd.DataFrame, hub_height: float) -> pd.DataFrame:
    """At each site, the rows of the modelled height that is nearest to the hub, with a `place` in words."""
    reached = fits[(fits["source"] == "model") & (fits["samples"] > 0)]
    nearest = reached.loc[(reached["height_m"] - hub_height).abs().groupby(reached["site"]).idxmin()]
    fits = fits.merge(nearest[["site", "height_m"]])
    return fits.assign(
        place=[f"{site}, {m:g} m" for site, m in zip(fits["site"], fits["height_m"], strict=True)]
    )


def _observed(saved: Saved) -> pd.DataFrame:
    return _near_the_hub(saved.rows("observed_climate"), saved.fields.attrs["height_m"])


def _observed_weibull(saved: Saved, choice: Choice) -> Sketch | None:
    fits = _observed(saved).dropna(subset="weibull_shape")
    caption = "Fitted Weibull distributions. Dots are the mean speeds."
    return Sketch(Drawing.of("recovery.weibull_figure", fits), caption) if len(fits) else None


def _observed_roses(saved: Saved, choice: Choice) -> Sketch | None:
    places = _observed(saved)[["site", "height_m", "source", "place"]]
    rows = saved.rows("observed_roses").merge(places).dropna(subset="frequency_percent")
    roses = {": ".join(map(str, key)): rose for key, rose in rows.groupby(["place", "source"], sort=False)}
    return Sketch(Drawing.of("rose.rose_figure", roses), "Observed and modelled roses.") if roses else None


class Observations(Topic):
    name = "observations"
    tables = {
        "observed_climate": ("site", "height_m", "source"),
        "observed_roses": ("site", "height_m", "source", "direction_deg", "speed_from_ms"),
    }
    figures = {
        "observed_weibull": Entry(_observed_weibull, "observed_climate"),
        "observed_roses": Entry(_observed_roses, "observed_roses"),
        "validation_*": lambda saved: (),  # These need the observations, so only `section` draws them.
    }

    @property
    def wanted(self) -> bool:
        return bool(self.study.observations)

    @cached_property
    def _sites(self) -> list[Site]:
        return read_observations(self.study.observations, self.inputs.path)

    def _cell(self, site: Site) -> Cell:
        if site.place is None:
            raise WrfpostError(
                f"{self.inputs.path}: observations > {site.name}: the files give no place. Add lat and lon."
            )
        return self.inputs.cell(
            Place(lat=site.place[0], lon=site.place[1]), f"the observed site '{site.name}'"
        )

    def needs(self, pair: Pair) -> list[Need]:
        top = max(max(site.heights) for site in self._sites)
        return [free_columns(self.inputs, pair, [self._cell(site) for site in self._sites], top)]

    def _modelled(self, found: Found) -> dict[str, xr.Dataset]:
        pieces: dict[str, list[xr.Dataset]] = {site.name: [] for site in self._sites}
        for case in self.study.weights:
            (need,) = self.needs(self.inputs.pair(case, found.main.name))
            for site, (series, columns) in zip(self._sites, site_air(found, case, need), strict=True):
                speed, direction = np.stack(
                    [wind_at_height(columns, height) for height in site.heights], axis=-1
                )
                variables = {
                    "wind_speed": (("time", "height"), speed),
                    "wind_direction": (("time", "height"), direction),
                    "stability": (("time",), found.main.classes.label(series["inverse_length"])),
                }
                pieces[site.name].append(
                    xr.Dataset(variables, {"time": columns["time"], "height": site.heights})
                )
        return {name: xr.concat(parts, "time") for name, parts in pieces.items()}

    def summary(self, found: Found) -> Results:
        """The weighted frames against each whole record, which need share no time with them."""
        modelled = self._modelled(found)
        samples = {}
        for site in self._sites:
            sources = {
                "observed": (site.series, 1.0),
                "model": (modelled[site.name], found.frames[ALL]["weight"]),
            }
            for height, (source, (series, weights)) in itertools.product(site.heights, sources.items()):
                wind = series.sel(height=height)
                columns = {
                    "wind_speed_ms": wind["wind_speed"].values,
                    "wind_direction_deg": wind["wind_direction"].values
                    if "wind_direction" in wind
                    else np.nan,
                    "weight": np.asarray(weights),
                }
                samples[site.name, height, source] = pd.DataFrame(columns)
        keys = self.tables["observed_climate"]
        fits = {key: wind_climate(frames) for key, frames in samples.items()}
        roses = {key: weighted_rose(frames, self.study.sectors) for key, frames in samples.items()}
        skipped = [
            Skip(f"Scores at the observed site {site.name}", "its record shares no time with the frames")
            for site in self._sites
            if not _overlaps(site, found)
        ]
        return Results(
            {"observed_climate": stacked(fits, *keys), "observed_roses": stacked(roses, *keys)},
            skipped=skipped,
        )

    def _scores(self, found: Found) -> list[Block]:
        from wrfpost.workflows.validate.results import compare, write_validation

        models = {}
        for name, model in self._modelled(found).items():
            reached = model["wind_speed"].notnull().any("time").values
            too_high = listing(model["height"].values[~reached])
            fault = f"the stored levels of the reference do not reach {too_high} m"
            if not reached.any():
                raise WrfpostError(
                    f"{self.inputs.path}: observations > {name}: {fault}. Use `wrfpost validate --shear`."
                )
            if not reached.all():
                warn(f"At the observed site {name}, {fault}, which is left out.")
            models[name] = {
                self.study.reference: model.drop_duplicates("time").assign_attrs(horizontal="nearest")
            }
        sites = [site for site in self._sites if _overlaps(site, found)]
        if not sites:
            return []
        scores = compare(sites, {site.name: models[site.name] for site in sites}, classes=found.main.classes)
        return write_validation(scores, found.folder, figures=found.studio).blocks

    def section(self, found: Found) -> Section:
        scores = self._scores(found)
        climate = _climate_blocks(found)
        title = "Weibull fits and roses, against the whole record"
        return Section("Against observations", [*scores, Folded(title, climate)] if scores else climate)


def _overlaps(site: Site, found: Found) -> bool:
    record = site.series["time"].values
    times = found.frames[ALL].index
    return bool(((times >= record.min()) & (times <= record.max())).any())


def _climate_blocks(found: Found) -> list[Block]:
    fits = _near_the_hub(found.rows("observed_climate"), found.main.hub_height)
    columns = {"height_m": ("Height (m)", "g"), "source": "Source", **CLIMATE_COLUMNS}
    table = found.table(
        "observed_climate", fits, "The frames, under their weights, and the whole record", columns
    )
    return [*table, Chart("observed_weibull"), Chart("observed_roses")]

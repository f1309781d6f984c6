"""The reference run's wind against observations, in the nearest cell and at the times that the study uses."""

from functools import cached_property

import numpy as np
import xarray as xr

from wrfpost.analysis.atmosphere.columns import wind_at_height
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.report.page import Section
from wrfpost.study.found import Found
from wrfpost.study.inputs.study import Cell, Pair
from wrfpost.study.needs import Need, free_columns
from wrfpost.study.settings import Place
from wrfpost.study.topic import Topic
from wrfpost.study.topics.sites import site_air
from wrfpost.workflows.validate.observations import Site, read_observations


class Observations(Topic):
    name = "observations"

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
        return {name: xr.concat(parts, "time").drop_duplicates("time") for name, parts in pieces.items()}

    def section(self, found: Found) -> Section:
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
            models[name] = {self.study.reference: model.assign_attrs(horizontal="nearest")}
        scores = compare(self._sites, models, classes=found.main.classes)
        return Section(
            "Against observations", write_validation(scores, found.folder, figures=found.draws).blocks
        )

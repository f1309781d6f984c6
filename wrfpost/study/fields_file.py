"""fields.nc: the mean maps, written one at a time as the pass finishes them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.calendar import SEASONS
from wrfpost.core.names import ALL
from wrfpost.core.variables import VARIABLES
from wrfpost.extraction.cf import Variables, grid_variables
from wrfpost.extraction.writer import NetcdfWriter
from wrfpost.study.inputs.study import Inputs
from wrfpost.study.topic import Map


class FieldsFile(NetcdfWriter):
    def __init__(self, path: Path, inputs: Inputs) -> None:
        study = inputs.study
        self._labels: dict[str, list[Any]] = {
            "case": list(dict.fromkeys([ALL, *study.weights])),  # `all` is first, so that a GIS opens with it
            "run": list(dict.fromkeys([inputs.main.name, *inputs.farm_runs])),
            "stability": list(inputs.main.classes.names),
            "season": list(SEASONS),
            "month": list(range(1, 13)),
            "hour": list(range(24)),
        }
        coordinates: Variables = {
            name: ((name,), np.array(labels), {}) for name, labels in self._labels.items()
        }
        attrs = {"title": study.name, "height_m": inputs.main.hub_height, "edge_cells": study.edge_cells}
        super().__init__(path, coordinates | grid_variables(inputs.grid), attrs)
        self.put(Map(VARIABLES["cell_area"], inputs.grid.cell_area, keys=()), {})
        reference = inputs.each_case(study.reference)[0]
        if (land := reference.indexed.survey.land) is not None:
            self.put(Map(VARIABLES["land"], land[reference.window(inputs.grid.shape)], keys=()), {})

    def put(self, given: Map, place: Mapping[str, str]) -> None:
        """Store a map of the case and the run that `place` names."""
        labels = {**{key: place[key] for key in given.keys}, **given.labels}
        indices = {key: self._labels[key].index(label) for key, label in labels.items()}
        self.put_map(given.variable.name + given.suffix, indices, given.values, given.variable.attrs)

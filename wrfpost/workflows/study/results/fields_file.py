"""fields.nc: the mean maps, written one at a time as the passes finish them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.calendar import SEASONS
from wrfpost.core.names import ALL
from wrfpost.extraction.cf import AREA_ATTRIBUTES, Variables, grid_variables
from wrfpost.extraction.writer import NetcdfWriter
from wrfpost.workflows.study.inputs.context import Setup


class FieldsFile(NetcdfWriter):
    def __init__(self, path: Path, setup: Setup) -> None:
        self._labels: dict[str, list[Any]] = {
            "case": list(dict.fromkeys([ALL, *setup.study.weights])),  # first, so that a GIS opens with it
            "run": [setup.main_run, *(name for name in setup.fleets if name != setup.main_run)],
            "stability": list(setup.classes.names),
            "season": list(SEASONS),
            "month": list(range(1, 13)),
            "hour": list(range(24)),
        }
        coordinates: Variables = {
            name: ((name,), np.array(labels), {}) for name, labels in self._labels.items()
        }
        attrs = {
            "title": setup.study.name,
            "height_m": setup.hub_height,
            "edge_cells": setup.study.edge_cells,
        }
        super().__init__(path, coordinates | grid_variables(setup.grid), attrs)
        self.put_map("cell_area", {}, setup.grid.cell_area, AREA_ATTRIBUTES)
        reference = setup.reference(next(iter(setup.study.weights)))
        if (land := reference.indexed.survey.land) is not None:
            self.put_map(
                "land",
                {},
                land[reference.window(setup.grid.shape)],
                {"standard_name": "land_binary_mask", "units": "1"},
            )

    def put(self, name: str, values: np.ndarray, attrs: Mapping[str, str], **labels: Any) -> None:
        self.put_map(
            name, {key: self._labels[key].index(label) for key, label in labels.items()}, values, attrs
        )

"""The study file that analyses a case's runs, and the farms that it names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
import yaml

from wrfpost.core.config import validate_settings
from wrfpost.core.errors import listing, warn
from wrfpost.core.outline import Outline
from wrfpost.core.schemes import EWP
from wrfpost.core.units import format_duration
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.layouts.layout import Farm, Layout, TurbineType
from wrfpost.namelists.case.experiment import REFERENCE
from wrfpost.study.settings import Study
from wrfpost.workflows.case.plan import Plan

FARMS_FILE = "farms.geojson"
_ON_EDGE = 2e-4  # degrees, about 20 m


def _warn_of_overlap(farms: Sequence[Farm]) -> None:
    """A study names turbines by their outlines alone, so each must lie in only one."""
    shapes = [farm.outline.geometry.buffer(-_ON_EDGE) for farm in farms]
    for farm in farms:
        if rivals := [
            other.name
            for other, shape in zip(farms, shapes, strict=True)
            if other is not farm
            and other.outline.geometry.area <= farm.outline.geometry.area
            and shapely.contains_xy(shape, farm.lon, farm.lat).any()
        ]:
            warn(
                f"turbines of '{farm.name}' lie in the outline of {listing(rivals)}, and the study will "
                "count them there. Give farms that share ground the same name and outline in every layout."
            )


def all_farms(plan: Plan) -> Layout:
    """Every farm of any layout, with its first turbines, and an outline that covers it in all of them."""
    farms: dict[str, Farm] = {}
    types: dict[int, TurbineType] = {}
    for n, layout in enumerate(plan.layouts.values()):
        types |= {number + 1000 * n: kind for number, kind in layout.types.items()}
        for farm in layout.farms:
            first = farms.setdefault(farm.name, replace(farm, types=farm.types + 1000 * n))
            if not first.outline.geometry.covers(farm.outline.geometry):
                shape = shapely.union(first.outline.geometry, farm.outline.geometry)
                farms[farm.name] = replace(first, outline=Outline(farm.name, shape))
    _warn_of_overlap(list(farms.values()))
    return Layout(plan.case.name, tuple(farms.values()), types)


def _runs(plan: Plan) -> dict[str, dict[str, Any]]:
    runs = {}
    for folder in plan.folders:
        path = "{case}/" * ("" not in plan.periods) + folder.name + "/*" * bool(plan.case.segments)
        for domain, run in enumerate(folder.runs, start=len(plan.model.domains.nests)):
            runs[run.name] = {"path": path, "domain": domain} | ({"scheme": run.scheme} if run.scheme else {})
            if run.scheme == EWP.name and plan.ewp:
                runs[run.name]["power_variable"] = plan.ewp.power_variable
                runs[run.name]["power_follows_curve"] = plan.ewp.power_follows_curve
    return runs


def study_text(plan: Plan, source: Path) -> str:
    """The content of study.yaml, checked against the keys that `wrfpost run` takes."""
    runs = [run for folder in plan.folders for run in folder.runs]
    study = {
        "format_version": FORMAT_VERSION,
        "name": plan.case.name,
        "farms": FARMS_FILE,
        "cases": {name: period.weight or 1 for name, period in plan.periods.items() if name},
        "runs": _runs(plan),
        "reference": REFERENCE,
        "splits": [{"farm": r.alone, "alone": r.name, "together": r.together} for r in runs if r.alone],
        "groups": plan.groups,
        "spin_up": format_duration(plan.case.spin_up),
        "edge_cells": plan.edge_cells,
    }
    study = {key: value for key, value in study.items() if value not in ({}, [])} | plan.case.study
    validate_settings(Study, study, f"{source}: study")
    text = yaml.safe_dump(study, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
    return f"# Once WRF has run: wrfpost run study.yaml --out results\n{text}"

"""Maps of the free atmosphere: the mean wind, and how often each stability class and a jet occur."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wrfpost.analysis.atmosphere.jets import JetCriteria, JetFeatures, is_jet
from wrfpost.analysis.atmosphere.stability import StabilityClasses
from wrfpost.analysis.wakes.deficit import BLOCK_VALUES
from wrfpost.analysis.wakes.sums import Sums, groups_of
from wrfpost.core.names import ALL
from wrfpost.core.progress import progress
from wrfpost.extraction.cache import Selection
from wrfpost.extraction.pool import Pool
from wrfpost.readers.wrf.variables import JET_FIELDS
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.needs import JETS, STABILITY, WIND
from wrfpost.workflows.study.results.fields_file import FieldsFile

Groups = dict[tuple[str, int], Sums]
"""Under ("month", 7) and ("hour", 18) the counts alone; under `_EVERY_FRAME` the other sums too."""

_EVERY_FRAME = ("", 0)
_CLASS = {"long_name": "share of frames in the stability class", "units": "1"}
_JET = {"long_name": "share of frames with a low-level jet", "units": "1"}
_WIND = {"long_name": "mean wind speed without turbines", "units": "m s-1"}
_OF_JETS = {
    "jet_height": {"long_name": "mean height of the jet's core", "units": "m"},
    "jet_speed": {"long_name": "mean speed at the jet's core", "units": "m s-1"},
    "jet_in_rotor": {"long_name": "share of jets whose core is within the rotor", "units": "1"},
}


@dataclass(frozen=True, eq=False)
class _Task:
    inputs: list[tuple[tuple[str, ...], Selection]]
    window: tuple[slice, ...]
    shape: tuple[int, int]
    calendar: np.ndarray  # each frame's month and hour
    classes: StabilityClasses
    criteria: JetCriteria
    rotor: tuple[float, float]

    def __call__(self) -> Groups:
        groups: Groups = defaultdict(Sums)
        size = max(BLOCK_VALUES // (self.shape[0] * self.shape[1]), 1)
        readers = [selection.blocks(size, *names) for names, selection in self.inputs]
        for start in range(0, len(self.calendar), size):
            block = {
                n: v[..., self.window[0], self.window[1]].reshape(-1, *self.shape)
                for reader in readers
                for n, v in next(reader).items()
            }
            counts, others = self._terms(block)
            groups[_EVERY_FRAME].add(Sums.of(counts | others))
            for column, cycle in enumerate(("month", "hour")) if counts else ():
                for (label,), chosen in groups_of(self.calendar[start : start + size, [column]]):
                    groups[cycle, label].add(Sums.of(counts, chosen))
        return groups

    def _terms(self, block: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        counts, others = {}, {"wind_speed": block.pop("wind_speed")}
        if JET_FIELDS[0] in block:
            features = JetFeatures(*(block.pop(name) for name in JET_FIELDS))
            counts["jet"] = jet = is_jet(features, self.criteria)
            others["jet_height"] = np.where(jet, features.core_height, 0)
            others["jet_speed"] = np.where(jet, features.core_speed, 0)
            others["jet_in_rotor"] = (
                jet & (features.core_height >= self.rotor[0]) & (features.core_height <= self.rotor[1])
            )
        for inverse_length in block.values():
            number = self.classes.index(inverse_length)
            counts |= {f"class {name}": number == place for place, name in enumerate(self.classes.names)}
        return counts, others


def _write(fields: FieldsFile, case: str, groups: Groups) -> None:
    for (cycle, label), sums in groups.items():
        suffix, labels = (f"_by_{cycle}", {cycle: label}) if cycle else ("", {})
        for name in sums.maps:
            if name.startswith("class "):
                stability = name.removeprefix("class ")
                fields.put(
                    f"stability_frequency{suffix}",
                    sums.mean(name),
                    _CLASS,
                    case=case,
                    **labels,
                    stability=stability,
                )
            elif name == "jet":
                fields.put(f"jet_frequency{suffix}", sums.mean(name), _JET, case=case, **labels)
            elif name in _OF_JETS:
                fields.put(name, sums.mean(name, over="jet"), _OF_JETS[name], case=case)
            else:
                fields.put("free_wind_speed", sums.mean(name), _WIND, case=case)


def _tasks(frames: Frames, case: str) -> Iterator[_Task]:
    setup, times = frames.setup, frames.paired[case].times
    run, calendar = setup.reference(case), np.column_stack([times.month, times.hour])
    keys = [key for key in (WIND, STABILITY, JETS) if frames.has(run.name, key)]
    for piece in frames.pieces(case):
        inputs = [
            (frames.extracts[case, run.name][key].fields.names, frames.select(case, run.name, key, piece))
            for key in keys
        ]
        shape = setup.grid.shape
        yield _Task(
            inputs, run.window(shape), shape, calendar[piece], setup.classes, setup.jet_criteria, setup.rotor
        )


def write_atmosphere_maps(frames: Frames, pool: Pool, fields: FieldsFile) -> None:
    study = frames.setup.study
    tasks = (task for case in study.weights for task in _tasks(frames, case))
    total = sum(len(frames.pieces(case)) for case in study.weights)
    results = progress(pool.map(_Task.__call__, tasks), "Mapping the atmosphere", total)
    weighted: Groups = defaultdict(Sums)
    for case, weight in study.weights.items():
        groups: Groups = defaultdict(Sums)
        for piece in itertools.islice(results, len(frames.pieces(case))):
            for key, sums in piece.items():
                groups[key].add(sums)
        _write(fields, case, groups)
        for key, sums in groups.items() if study.cases else ():
            weighted[key].add(sums, weight / groups[_EVERY_FRAME].frames)
    next(results, None)  # which ends the progress bar
    _write(fields, ALL, weighted)

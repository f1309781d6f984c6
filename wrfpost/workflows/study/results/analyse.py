"""Every analysis that the data allow, from the filled cache to tables and fields.nc."""

from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.extraction.pool import Pool
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.sections import Section, section_table
from wrfpost.workflows.study.results import comparisons, losses
from wrfpost.workflows.study.results.atmosphere_maps import write_atmosphere_maps
from wrfpost.workflows.study.results.fields_file import FieldsFile
from wrfpost.workflows.study.results.intervals import with_loss_intervals, with_split_intervals
from wrfpost.workflows.study.results.outside import Outside, demand_tables, long_term_tables
from wrfpost.workflows.study.results.power import (
    Powers,
    check_reference,
    closure_table,
    run_power,
    settle_fleet,
)
from wrfpost.workflows.study.results.sites import class_numbers, site_tables
from wrfpost.workflows.study.results.tidy import stacked
from wrfpost.workflows.study.results.wakes import WakeResults

Tables = dict[str, pd.DataFrame]


def _powers(frames: Frames) -> Powers:
    setup = frames.setup
    for case in frames.paired:
        check_reference(frames, case)
    setup.fleets = {name: settle_fleet(frames, name) for name in setup.fleets}
    return {(case, name): run_power(frames, case, name) for case in frames.paired for name in setup.fleets}


def _power_tables(frames: Frames, powers: Powers, labels: dict[str, np.ndarray] | None) -> Tables:
    setup = frames.setup
    tables = {
        "closure": closure_table(setup, powers),
        "losses": losses.loss_table(setup, powers),
        "loss_split": losses.split_table(setup, powers),
        "turbines": losses.turbine_table(setup, powers),
        "power": losses.power_table(powers),
        "free_wind": comparisons.wind_table(setup, powers),
        "comparisons_by_speed": comparisons.comparison_by_speed(setup, powers),
        **losses.conditioned_tables(setup, powers, labels),
    }
    tables["deep_array"] = losses.deep_array_table(setup, tables["turbines"])
    tables["interactions"] = comparisons.interaction_table(setup, tables["losses"])
    if "uncertainty" not in setup.study.skip:
        tables["losses"] = with_loss_intervals(setup, powers, tables["losses"])
        tables["loss_split"] = with_split_intervals(setup, powers, tables["loss_split"])
    if setup.study.engineering_models:
        from wrfpost.workflows.study.results.engineering import engineering_table

        tables["engineering"] = engineering_table(setup, powers, labels)
    return tables


def _section_table(frames: Frames, sections: dict[tuple[str, str], Section]) -> pd.DataFrame:
    setup, tables = frames.setup, {}
    for (case, name), section in sections.items():
        if frames.has(name, key := ("section", name)):
            pair = (frames.select(case, run, key) for run in (setup.study.reference, name))
            tables[case, name] = section_table(setup, name, section, *pair)
    return stacked(tables, "case", "run")


def analyse(
    frames: Frames, sections: dict[tuple[str, str], Section], outside: Outside, pool: Pool, fields_path: Path
) -> Tables:
    """The tables by name. One that has nothing to say is left out, except loss_split."""
    setup, powers, numbers = frames.setup, _powers(frames), class_numbers(frames)
    names = np.array([*setup.classes.names, None], object)
    tables = _power_tables(
        frames, powers, {case: names[each] for case, each in numbers.items()} if numbers else None
    )
    pool.expect(
        sum(len(paired.times) for paired in frames.paired.values()) * len(setup.fleets) * setup.inner.size
    )
    with FieldsFile(fields_path, setup) as fields:
        tables |= WakeResults(frames, powers, numbers, fields).tables(pool)
        write_atmosphere_maps(frames, pool, fields)
    tables |= site_tables(frames)
    tables["section"] = _section_table(frames, sections)
    tables["comparisons"] = comparisons.comparison_table(setup, tables["losses"], tables["wakes"])
    tables["frames"] = stacked({case: paired.counts for case, paired in frames.paired.items()}, "case")
    if outside.climate is not None:
        tables |= long_term_tables(frames, powers, outside.climate)
    if outside.demand is not None:
        tables |= demand_tables(setup, powers, outside.demand)
    return {name: table for name, table in tables.items() if len(table) or name == "loss_split"}

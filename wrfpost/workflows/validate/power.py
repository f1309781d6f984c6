"""`wrfpost validate --metered`: a farm's modelled power against its meter."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.resource.recovery import other_steps
from wrfpost.analysis.validation.pairing import Clock, likely_clock_error
from wrfpost.analysis.validation.power import KEPT, OUTSIDE, in_periods, pair_power, power_score_table
from wrfpost.core.calendar import local_times, stamp
from wrfpost.core.config import validate_settings
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.options import take_keys, takes
from wrfpost.core.output import output_folder
from wrfpost.core.units import format_duration
from wrfpost.readers.metered import Meter, read_meter, read_periods
from wrfpost.readers.options import MeterOptions
from wrfpost.readers.parsers.zones import parse_timezone
from wrfpost.readers.study_power import FarmPower, read_farm_power
from wrfpost.report.metered import power_report
from wrfpost.workflows.choices.validate import PowerChoices
from wrfpost.workflows.validate.matching import warn_of_mixed_steps

_POSSIBLE = (-0.05, 1.1)  # of the capacity: an idle farm draws a little, and turbines overshoot a little
_MOST_GLITCHES = 0.05  # the share of a column's cells that may be wrong or empty by accident
_FULL = 0.99  # a set-point this near the highest is no curtailment
_FEW_PAIRS = 30
_UNLIKE_MEANS = 1.6


@dataclass(frozen=True)
class PowerValidation:
    """The results of `validate_power`.

    Attributes
    ----------
    scores
        The scores of net and gross power, overall, by month and by hour (power_scores.csv).
    exclusions
        How many of the meter's rows each rule left out, and how many were kept (power_exclusions.csv).
    pairs
        The matched powers, by the middle of their interval in UTC (power_pairs.csv).
    """

    scores: pd.DataFrame
    exclusions: pd.DataFrame
    pairs: pd.DataFrame


def _impossible(power: pd.Series, farm: FarmPower, path: Path) -> np.ndarray:
    share = power / farm.capacity_mw
    impossible = (share < _POSSIBLE[0]) | (share > _POSSIBLE[1])
    if impossible.sum() > max(1, _MOST_GLITCHES * power.count()):
        raise WrfpostError(
            f"{path}: its power runs from {power.min():,.1f} to {power.max():,.1f} MW, but '{farm.farm}' has "
            f"{farm.capacity_mw:,.1f} MW. Check --power-unit and --farm. Give production as positive, and "
            "for each step, not as a running total. Leave missing values empty."
        )
    return impossible.to_numpy()


def _lowered(setpoint: pd.Series, farm: FarmPower, path: Path) -> np.ndarray:
    """A grid connection may be smaller than the farm, so the highest set-point counts as no curtailment."""
    only_when_lowered = setpoint.isna().mean() > _MOST_GLITCHES
    full = farm.capacity_mw if only_when_lowered else min(farm.capacity_mw, setpoint.max())
    if full < _FULL * farm.capacity_mw:
        warn(
            f"{path}: the set-point never exceeds {full:,.1f} MW, which was taken as normal running. The "
            f"model has no such limit, and may reach {farm.capacity_mw:,.1f} MW."
        )
    return (setpoint < _FULL * full).to_numpy()


def _trouble(
    meter: Meter, clock: Clock, farm: FarmPower, choices: PowerChoices, options: MeterOptions, path: Path
) -> dict[str, np.ndarray]:
    """For each sign of curtailment or outage that was given, the rows that show it."""
    rows = meter.rows
    rules = {}
    if choices.exclude:
        edges = read_periods(choices.exclude, options)
        starts, ends = (times.astype("datetime64[s]").astype(np.int64) for times in edges)
        rules["in a listed period"] = in_periods(clock, starts, ends)
    if "flagged" in rows:
        rules["flagged"] = rows["flagged"].to_numpy()
    if "availability_percent" in rows:
        least = 100 if choices.min_availability is None else choices.min_availability
        enough = rows["availability_percent"].round(6) >= least
        rules[f"availability under {least:g}% or unknown"] = ~enough.to_numpy()
    if "setpoint_mw" in rows:
        rules["set-point lowered"] = _lowered(rows["setpoint_mw"], farm, path)
    if not rules:
        warn(
            "No curtailment or outage was left out, so any that there was counts as the model's error. Pass "
            "--flag-column, --availability-column, --setpoint-column or --exclude."
        )
    return rules


def _clocks(meter: Meter, farm: FarmPower, each_frame: bool, path: Path) -> tuple[Clock, Clock]:
    """The intervals of the meter's rows, and of the model's."""
    times = meter.rows.index.to_numpy()
    if meter.is_energy and other_steps(times, meter.step).size:
        raise WrfpostError(
            f"{path}: gives energy in each step, but its step changes. Give power, or each part on its own."
        )
    warn_of_mixed_steps(str(path), times)
    ends = farm.power.index.to_numpy()
    if each_frame:
        warn_of_mixed_steps(farm.run, ends)
    return Clock.at(times, meter.stamp), Clock.at(ends, "end", None if each_frame else np.timedelta64(1, "h"))


def _nothing_paired(meter: Meter, farm: FarmPower, counts: dict[str, int], path: Path) -> WrfpostError:
    if counts[OUTSIDE] < len(meter.rows):
        causes = listing(f"{count:,} {rule}" for rule, count in counts.items() if count)
        return WrfpostError(f"{path}: no time is left to score ({causes}). Check the rules, or ease them.")
    metered, modelled = (
        " to ".join(map(stamp, table.index.to_numpy()[[0, -1]])) for table in (meter.rows, farm.power)
    )
    return WrfpostError(
        f"{path}: covers {metered} UTC, and shares no time with the study ({modelled}). Check the file, "
        "--timezone and --time-format."
    )


def _warn_of_doubt(pairs: pd.DataFrame, path: Path) -> None:
    """Point to the marks of a wrong clock, unit or farm, which the scores alone would hide."""
    metered = pairs["metered_mw"].to_numpy()
    net = pairs["net_mw"].to_numpy()
    if len(pairs) < _FEW_PAIRS:
        warn(f"{path}: only {counted(len(pairs), 'time')} could be paired, too few to say much.")
    if error := likely_clock_error(pairs["time"].to_numpy(), metered, net):
        hours, now, then = error
        warn(
            f"{path}: its power follows the model better if its times are moved {abs(hours)} h "
            f"{'back' if hours > 0 else 'forward'} (r = {then:.2f} against {now:.2f}). Check --timezone and "
            "--stamp."
        )
    means = metered.mean(), net.mean()
    if max(means) > _UNLIKE_MEANS * min(means):
        warn(
            f"{path}: its mean is {means[0]:,.2f} MW, and the model's {means[1]:,.2f} MW. Check --power-unit "
            "and --farm."
        )


@takes(MeterOptions, before="overwrite")
@takes(PowerChoices, before="overwrite")
def validate_power(
    study: str | Path,
    metered: str | Path,
    out: str | Path,
    *,
    overwrite: bool = False,
    figures: bool = True,
    **keywords: Any,
) -> PowerValidation:
    """Score a farm's modelled power against its metered power, without times of curtailment or outage.

    Parameters
    ----------
    study
        The results folder of `run_study`.
    metered
        A CSV or Excel table with a row for each time, and the power of the whole farm.
    out
        The folder for the tables, the figure and report.html.
    overwrite
        Replace files in `out` that this command did not write, or that were edited.
    figures
        Draw the figure.

    Returns
    -------
    PowerValidation
        The tables `scores`, `exclusions` and `pairs`.

    Examples
    --------
    >>> import wrfpost
    >>> meter = "analysis/synthetic_meter.csv"  # 97% of the model's power, with noise and an outage
    >>> how = {"farm": "Alpha", "availability_column": "availability_percent", "figures": False}
    >>> scores = wrfpost.validate_power("results", meter, "power", **how).scores
    >>> round(float(scores["energy_error_percent"][0]))
    3
    """
    choices = validate_settings(PowerChoices, take_keys(PowerChoices, keywords), "the options")
    options = validate_settings(MeterOptions, keywords, "the options")
    if choices.min_availability is not None and not options.availability_column:
        raise WrfpostError("--min-availability needs a column. Name it with --availability-column.")
    if options.normal_flags and not options.flag_column:
        raise WrfpostError("--normal-flags needs a column. Name it with --flag-column.")
    path = Path(metered)
    with output_folder(out, "validate", overwrite=overwrite) as folder:
        farm = read_farm_power(
            Path(study), choices.farm, choices.run, choices.case, each_frame=choices.each_frame
        )
        meter = read_meter(path, options, farm.capacity_mw, farm.turbines)
        clock, model_clock = _clocks(meter, farm, choices.each_frame, path)
        power = meter.rows["power_mw"]
        rules = {"missing": power.isna().to_numpy(), "impossible": _impossible(power, farm, path)}
        rules |= _trouble(meter, clock, farm, choices, options, path)
        pairs, counts = pair_power(power.to_numpy(), clock, rules, farm.power, model_clock)
        if not counts[KEPT]:
            raise _nothing_paired(meter, farm, counts, path)
        _warn_of_doubt(pairs, path)
        counts = {"no time, or repeated": meter.unplaced} | counts
        local = local_times(pairs["time"], parse_timezone(choices.local_time))
        result = PowerValidation(
            power_score_table(pairs, local, farm.capacity_mw),
            pd.DataFrame({"rule": list(counts), "samples": list(counts.values())}),
            pairs,
        )
        for name, table in vars(result).items():
            folder.write_table(f"power_{name}.csv", table)
        step = timedelta(seconds=max(clock.step, model_clock.step))
        picture = None
        if figures:
            from wrfpost.plots.metered import power_figure
            from wrfpost.plots.style import save_figure

            figure = power_figure(pairs, result.scores, step, choices.local_time)
            picture = save_figure(figure, folder.path("figures/power"))
        method = (
            f"Both powers are means over {format_duration(step)}. The meter was read as: {meter.reading}."
        )
        report = power_report(vars(result), farm, method, picture, folder.warnings)
        folder.write_text("report.html", report.html())
        folder.write_provenance(
            {
                "settings": choices.model_dump(mode="json") | {"farm": farm.farm, "run": farm.run},
                "study": study,
                "capacity_mw": farm.capacity_mw,
                "metered": {"path": path, "reading": meter.reading}
                | options.model_dump(exclude_defaults=True),
            }
        )
    return result

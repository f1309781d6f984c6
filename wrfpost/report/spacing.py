"""The report of a spacing sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.analysis.engineering.power import DIRECTION_STEP
from wrfpost.analysis.engineering.pywake import WakeModel
from wrfpost.core.calendar import stamp
from wrfpost.core.errors import counted, listing
from wrfpost.core.names import ALL, MODEL_LABELS
from wrfpost.layouts.layout import Layout
from wrfpost.report.page import Block, Folded, Note, Picture, Report, Section, Table


@dataclass(frozen=True, eq=False)
class Setting:
    """What was run. `layout` and `spacing` are those shown in detail; `mean` is a speed and a direction."""

    layout: Layout
    spacing: float
    model: WakeModel
    site: str
    times: np.ndarray
    height: float
    mean: tuple[float, float]
    rmse: float | None
    direction_rmse: np.ndarray | None


def _overall(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["farm"] == ALL) & (table["season"] == ALL)]


def sweep_table(spacing: pd.DataFrame) -> Table:
    """Power against spacing, for all farms and the whole record."""
    columns = {
        "spacing_d": ("Spacing (D)", "g"),
        "turbines": ("Turbines", ",d"),
        "density_mw_km2": ("MW/km²", ".1f"),
        "total_mw": ("Total (MW)", ",.0f"),
        "per_turbine_mw": ("Per turbine (MW)", ".2f"),
        "efficiency": ("Efficiency", ".3f"),
    }
    return Table(_overall(spacing), "Power of all farms over the whole record", columns, "spacing.csv")


def sweep_answer(spacing: pd.DataFrame, fit: pd.DataFrame) -> list[str]:
    """Where total power peaks, and where wakes stop ruling it."""
    rows, curve = _overall(spacing), _overall(fit).iloc[0]
    if not rows["total_mw"].any():
        return ["The turbines give no power in this wind, at any spacing."]
    best, widest = rows.loc[rows["total_mw"].idxmax()], rows.iloc[-1]

    def state(row: pd.Series) -> str:
        turbines = counted(row["turbines"], "turbine")
        return f"{turbines}, {row['total_mw']:,.0f} MW, wake efficiency {row['efficiency']:.1%}"

    if len(rows) == 1:
        return [f"At {best['spacing_d']:g} rotor diameters (D): {state(best)}."]
    sentences = [
        f"Of the spacings swept, {best['spacing_d']:g} rotor diameters (D) gives the most power: "
        f"{state(best)}."
    ]
    if best["spacing_d"] != widest["spacing_d"]:
        sentences.append(f"The widest, {widest['spacing_d']:g} D, has {state(widest)}.")
    if np.isnan(curve["shape"]):
        return [" ".join(sentences)]
    peak = (
        f"The fitted curve peaks at {curve['peak_d']:.1f} D, with {curve['peak_mw']:,.0f} MW."
        if np.isfinite(curve["peak_d"])
        else "The fitted curve has no peak that the sweep brackets."
    )
    transition = (
        f"Its transition is at {curve['transition_d']:.1f} D: beyond it, "
        "power goes nearly as the number of turbines."
        if np.isfinite(curve["transition_d"])
        else "Its transition lies outside the sweep."
    )
    return [" ".join(sentences), f"{peak} {transition}"]


def _method(setting: Setting, binning: pd.DataFrame) -> list[Block]:
    model = setting.model
    tuning = (
        f"a turbulence intensity of {model.turbulence_intensity:g}"
        if model.name == "turbopark"
        else f"a wake expansion of {model.wake_expansion:.3g} and linear superposition"
    )
    blocks: list[Block] = [
        f"PyWake ran the {MODEL_LABELS[model.name]} model with {tuning}, on all farms together. "
        "The turbine is "
        f"{listing(kind.table.name for kind in setting.layout.types.values())}. The wind is the same "
        f"everywhere: {counted(setting.times.size, 'time')} from {stamp(setting.times[0])} to "
        f"{stamp(setting.times[-1])}, with a mean of {setting.mean[0]:.2f} m/s at {setting.height:g} m."
    ]
    if not binning.empty:
        worst = binning.loc[binning["mean_error_percent"].abs().fillna(0).idxmax()].fillna(0)
        blocks.append(
            f"The wind was binned by speed and by {DIRECTION_STEP:g}° of direction. For each spacing, "
            f"{worst['samples']:.0f} random times were also run one by one. "
            "The largest difference in mean net "
            f"power was {worst['mean_error_percent']:+.2f}% ± {worst['standard_error_percent']:.2f}% "
            f"(standard error), at {worst['spacing_d']:g} D. All are in binning.csv."
        )
    blocks.append(
        Note(
            "These models know nothing of stability, blockage, "
            "or the limit on the momentum that a large farm "
            "can draw from above. Use them to rank layouts, and WRF to estimate the loss."
        )
    )
    return blocks


def spacing_report(
    tables: Mapping[str, pd.DataFrame],
    setting: Setting,
    pictures: Mapping[str, Path],
    warnings: Sequence[str],
) -> Report:
    """The page, from the result tables by name and whichever figures were drawn."""

    def picture(name: str, caption: str) -> list[Block]:
        return [Picture(pictures[name], caption)] if name in pictures else []

    spacing, fit, shown = tables["spacing"], tables["fit"], f"{setting.spacing:g} D"
    one_farm = len(setting.layout.farms) == 1
    fit_columns: dict[str, str | tuple[str, str]] = {
        "farm": "Farm",
        "season": "Season",
        "peak_d": ("Peak (D)", ".1f"),
        "peak_mw": ("Peak (MW)", ",.0f"),
        "transition_d": ("Transition (D)", ".1f"),
        "misfit_percent": ("Misfit (%)", ".1f"),
    }
    fits = fit[fit["shape"].notna() & ~(one_farm & (fit["farm"] == ALL))]
    curves = [
        *picture(
            "spacing",
            "Points are PyWake's results for all farms. In the first panel, lines are the fitted curves.",
        ),
        sweep_table(spacing),
        *picture(
            "spacing_by_farm", "Total power of each farm over the whole record, in the wakes of the others."
        ),
        Folded(
            "The fit for each farm and season",
            [Table(fits, "A dash lies outside the sweep", fit_columns, "fit.csv")] * (not fits.empty),
        ),
    ]
    band = (
        "Give --rmse for a band from the error of the wind."
        if setting.rmse is None
        else f"Bands show the wind {setting.rmse:.2f} m/s slower and faster at every time."
    )
    if setting.direction_rmse is not None:
        angles = dict.fromkeys(f"{angle:.0f}°" for angle in np.sort(setting.direction_rmse)[[0, -1]])
        band += (
            " Bars span the least and the greatest power at each time, when the wind is turned within the "
            f"month's RMSE of direction ({' to '.join(angles)})."
        )
    maps = [
        *picture("flow_map", f"Wind speed at hub height for one wind, at a spacing of {shown}."),
        *picture("turbine_power", f"Mean net power of each turbine over the whole record, at {shown}."),
    ]
    curve, detail = _overall(fit).iloc[0], _overall(spacing).set_index("spacing_d").loc[setting.spacing]
    headlines = [
        (curve["peak_d"], "{:.1f} D", "peak of the fitted power"),
        (curve["transition_d"], "{:.1f} D", "transition"),
        (detail["total_mw"], "{:,.0f} MW", f"at {shown}"),
        (detail["efficiency"], "{:.1%}", f"wake efficiency at {shown}"),
    ]
    return Report(
        title=f"Turbine spacing: {listing((farm.name for farm in setting.layout.farms), 3)}",
        subtitle=f"{MODEL_LABELS[setting.model.name]} wake model, with the wind of {setting.site}",
        answer=sweep_answer(spacing, fit),
        headlines=[(form.format(value), label) for value, form, label in headlines if np.isfinite(value)],
        sections=[
            Section("Power and spacing", curves),
            Section("Through the year", picture("monthly", f"Power of all farms at {shown}. {band}")),
            Section("Maps", maps),
            Section("Method", _method(setting, tables["binning"])),
        ],
        warnings=warnings,
    )

"""`wrfpost spacing`: how a farm's power depends on its turbine spacing, by an engineering wake model."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.analysis.engineering.pywake import WakeModel, require_pywake
from wrfpost.core.config import validate_settings
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.ground import Ground
from wrfpost.core.names import ALL
from wrfpost.core.options import take_keys, takes
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.core.period import Moment, with_period
from wrfpost.layouts.layout import Layout
from wrfpost.layouts.recipe import TABLE_KEYS, FarmRecipe, TurbineChoice
from wrfpost.readers.wind.options import WindOptions
from wrfpost.report.spacing import Setting, spacing_report
from wrfpost.workflows.choices.spacing import Choices
from wrfpost.workflows.layout.request import Request, read_request
from wrfpost.workflows.layout.writing import write_layout
from wrfpost.workflows.spacing.rmse import read_direction_rmse, read_rmse
from wrfpost.workflows.spacing.sweep import Sweep
from wrfpost.workflows.spacing.tables import SpacingResults
from wrfpost.workflows.spacing.wind import read_hub_wind


@takes(FarmRecipe, before="figures", without=("spacing", "density", *TABLE_KEYS), unset=True)
@takes(TurbineChoice, before="figures", unset=True)
@takes(Choices, before="figures")
def sweep_spacing(
    source: str | Path,
    wind: str | Path | Sequence[str | Path],
    out: str | Path | None = None,
    *,
    options: WindOptions | None = None,
    select: Sequence[str] = (),
    figures: bool = True,
    overwrite: bool = False,
    start: Moment = None,
    end: Moment = None,
    **keywords: Any,
) -> SpacingResults:
    """Fill outlines at several spacings, and compute their power with PyWake (the `pywake` extra).

    Parameters
    ----------
    source
        Outlines, or a layout recipe, whose spacings and densities are replaced.
    wind, options
        Any source that `read_wind` reads, and how to read it. A grid is read at the middle of the farms.
    out
        The folder for tables, figures and the report. Without it, nothing is written.
    select
        As for `make_layout`.
    figures, overwrite
        As for `make_layout`.
    start, end
        The first and the last time of the wind to use, in place of those of the `options`.

    Returns
    -------
    SpacingResults
        The tables `spacing`, `fit`, `monthly`, `turbine_power` and `binning`.

    Notes
    -----
    The method is that of Ma et al. Efficiency = mean net power / mean gross power.

    Examples
    --------
    >>> import wrfpost
    >>> leases, wind = "layouts/fictional-leases.geojson", "analysis/synthetic_wind/synthetic_north.csv.gz"
    >>> sweep = wrfpost.sweep_spacing(leases, wind, select=["Petrel"], spacings=[6, 12], mean_wind=True)
    >>> sweep.spacing.query("farm == 'all' and season == 'all'")["efficiency"].is_monotonic_increasing
    True
    """
    require_pywake()
    choices = validate_settings(Choices, take_keys(Choices, keywords), "the options")
    turbine = take_keys(TurbineChoice, keywords)
    options = with_period(options or WindOptions(), start, end)
    exponent = WakeModel.shear_exponent if isinstance(options.shear, str) else options.shear
    model = WakeModel(choices.wake_model, choices.turbulence_intensity, choices.wake_expansion, exponent)
    unused = "wake_expansion" if model.name == "turbopark" else "turbulence_intensity"
    if getattr(model, unused) != getattr(WakeModel, unused):
        warn(f"the {unused.replace('_', ' ')} has no effect on the {model.name} model.")
    spacings = sorted(set(choices.spacings))
    with nullcontext() if out is None else output_folder(out, "spacing", overwrite=overwrite) as folder:
        request = read_request(Path(source), select, keywords, turbine)
        layouts = {spacing: _layout_at(request, spacing) for spacing in spacings}
        densest = layouts[spacings[0]]
        hub = float(densest.turbines["hub_height_m"].mode().max())
        middle = Ground.under([outline.geometry for outline in densest.outlines])
        hub_wind = read_hub_wind(wind, options, hub, exponent, middle)
        band = None if choices.rmse is None else read_rmse(choices.rmse, hub)
        turns = None if choices.direction_rmse is None else read_direction_rmse(choices.direction_rmse, hub)
        sweep = Sweep(hub_wind, model, band, choices.mean_wind, turns)
        sweep.warn_of_cost(layouts)
        results = sweep.run(layouts)
        if folder is not None:
            shown = choices.export[0] if choices.export else _near_transition(results, spacings)
            setting = Setting(
                layouts[shown], shown, model, hub_wind.site, hub_wind.times, hub, hub_wind.mean(), band, turns
            )
            for spacing in choices.export:
                write_layout(layouts[spacing], folder, figures=figures, under=f"layouts/{spacing:g}D/")
            _write(results, setting, sweep, folder, figures)
            settings = {
                "spacings_d": spacings,
                "wake_model": asdict(model),
                "mean_wind": choices.mean_wind,
                "rmse_ms": band,
                "direction_rmse_deg_by_month": turns,
            }
            reading = {"files": hub_wind.files, "height_m": hub, **options.model_dump(exclude_defaults=True)}
            folder.write_provenance(request.provenance() | {"settings": settings, "wind": reading})
    return results


def _layout_at(request: Request, spacing: float) -> Layout:
    """The request's layout with every grid at this spacing. Farms with given positions keep them."""
    recipe, change = request.recipe, {"spacing": (f"{spacing!r}D",) * 2}
    farms = {
        name: keys.changed(change) if keys.spacing or keys.density else keys
        for name, keys in recipe.farms.items()
    }
    layout = replace(
        request, recipe=recipe.changed({"farms": farms} | ({} if recipe.positions else change))
    ).build()
    if not any(farm.spacing for farm in layout.farms):
        raise WrfpostError(
            f"{request.source}: gives the turbines' positions, so there is no spacing to sweep. "
            "Give outlines."
        )
    return layout


def _near_transition(results: SpacingResults, spacings: list[float]) -> float:
    """The swept spacing nearest the transition, or else the middle one."""
    transition = results.fit.set_index(["farm", "season"])["transition_d"][ALL, ALL]
    wanted = transition if np.isfinite(transition) else spacings[len(spacings) // 2]
    return min(spacings, key=lambda spacing: abs(spacing - wanted))


def _write(
    results: SpacingResults, setting: Setting, sweep: Sweep, folder: OutputFolder, figures: bool
) -> None:
    for name, table in vars(results).items():
        if not table.empty:
            folder.write_table(f"{name}.csv", table)
    pictures = {}
    if figures:
        from wrfpost.workflows.spacing.figures import draw_figures

        pictures = draw_figures(results, setting.layout, setting.spacing, sweep, folder)
    folder.write_text("report.html", spacing_report(vars(results), setting, pictures, folder.warnings).html())

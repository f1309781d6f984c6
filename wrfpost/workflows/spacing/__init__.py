"""`wrfpost spacing`: how a farm's power depends on its turbine spacing, by an engineering wake model."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from wrfpost.analysis.engineering.pywake import WakeModel, require_pywake
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.ground import Ground
from wrfpost.core.names import ALL
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.core.turbine import Turbine
from wrfpost.layouts.layout import Layout
from wrfpost.readers.wind.options import WindOptions
from wrfpost.report.spacing import Setting, spacing_report
from wrfpost.workflows.layout.request import Request, read_request
from wrfpost.workflows.layout.writing import write_layout
from wrfpost.workflows.spacing.sweep import Sweep
from wrfpost.workflows.spacing.tables import SpacingResults
from wrfpost.workflows.spacing.wind import read_hub_wind, read_rmse

_MOST_SPACINGS = 200


def sweep_spacing(
    source: str | Path,
    wind: str | Path | Sequence[str | Path],
    out: str | Path | None = None,
    *,
    options: WindOptions | None = None,
    select: Sequence[str] = (),
    spacings: Sequence[float] = tuple(range(2, 13)),
    wake_model: str = "bastankhah",
    wake_expansion: float = WakeModel.wake_expansion,
    turbulence_intensity: float = WakeModel.turbulence_intensity,
    mean_wind: bool = False,
    rmse: float | str | Path | None = None,
    export: Sequence[float] = (),
    turbine: str | Path | Turbine | None = None,
    rated_power_mw: float | None = None,
    hub_height: float | None = None,
    rotor_diameter: float | None = None,
    outlines: str | Path | None = None,
    name_field: str | None = None,
    crs: str | None = None,
    rotation: float | None = None,
    stagger: bool | None = None,
    setback: str | float | None = None,
    figures: bool = True,
    overwrite: bool = False,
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
    spacings
        In rotor diameters.
    wake_model
        'bastankhah', whose wakes widen at the rate `wake_expansion`, or 'turbopark', whose wakes widen
        with `turbulence_intensity`.
    mean_wind
        Run only the mean wind of each season and month, as Ma et al. do, instead of the whole series.
    rmse
        The RMSE of the wind speed in m/s, or the results of `validate`. It gives monthly power a band.
    export
        Spacings of the sweep to write as WRF layouts. The first is also the one that the maps show.
    select, outlines, name_field, crs, rotation, stagger, setback, turbine, rated_power_mw, hub_height, \
rotor_diameter, figures, overwrite
        As for `make_layout`.

    Returns
    -------
    SpacingResults
        The tables `spacing`, `fit`, `monthly`, `turbine_power` and `binning`.
    """
    require_pywake()
    options = options or WindOptions()
    exponent = WakeModel.shear_exponent if isinstance(options.shear, str) else options.shear
    model = WakeModel(wake_model.lower(), turbulence_intensity, wake_expansion, exponent)
    unused = "wake_expansion" if model.name == "turbopark" else "turbulence_intensity"
    if getattr(model, unused) != getattr(WakeModel, unused):
        warn(f"the {unused.replace('_', ' ')} has no effect on the {model.name} model.")
    spacings = _checked(spacings, export)
    keys = {"outlines": outlines, "name_field": name_field, "crs": crs}
    grid = {"rotation": rotation, "stagger": stagger, "setback": setback}
    sizes = {"rated_power_mw": rated_power_mw, "hub_height": hub_height, "rotor_diameter": rotor_diameter}
    with nullcontext() if out is None else output_folder(out, "spacing", overwrite=overwrite) as folder:
        request = read_request(Path(source), select, keys | grid, {"source": turbine, **sizes})
        layouts = {spacing: _layout_at(request, spacing) for spacing in spacings}
        densest = layouts[spacings[0]]
        hub = float(densest.turbines["hub_height_m"].mode().max())
        middle = Ground.under([outline.geometry for outline in densest.outlines])
        hub_wind = read_hub_wind(wind, options, hub, exponent, middle)
        band = None if rmse is None else read_rmse(rmse, hub)
        sweep = Sweep(hub_wind, model, band, mean_wind)
        sweep.warn_of_cost(layouts)
        results = sweep.run(layouts)
        if folder is not None:
            shown = float(export[0]) if len(export) else _near_transition(results, spacings)
            setting = Setting(
                layouts[shown], shown, model, hub_wind.site, hub_wind.times, hub, hub_wind.mean(), band
            )
            for spacing in export:
                write_layout(layouts[spacing], folder, figures=figures, under=f"layouts/{spacing:g}D/")
            _write(results, setting, sweep, folder, figures)
            settings = {
                "spacings_d": spacings,
                "wake_model": asdict(model),
                "mean_wind": mean_wind,
                "rmse_ms": band,
            }
            reading = {"files": hub_wind.files, "height_m": hub, **options.model_dump(exclude_defaults=True)}
            folder.write_provenance(request.provenance() | {"settings": settings, "wind": reading})
    return results


def _checked(spacings: Sequence[float], export: Sequence[float]) -> list[float]:
    chosen = sorted({float(spacing) for spacing in spacings})
    if not 1 <= len(chosen) <= _MOST_SPACINGS or not all(1 <= spacing <= 100 for spacing in chosen):
        raise WrfpostError(
            f"--spacings takes up to {_MOST_SPACINGS} numbers of rotor diameters from 1 to 100, "
            "as in 4,6,8,10."
        )
    if strays := [f"{spacing:g}" for spacing in export if spacing not in chosen]:
        raise WrfpostError(f"--export names {listing(strays)}, which the sweep lacks. Add it to --spacings.")
    return chosen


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

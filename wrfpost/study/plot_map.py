"""`plot_map`: wrfpost's map, for any field."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, listing
from wrfpost.plots.panels import Kind, Panel, Scale, Scene

# The factor that a variable is drawn with, its label and its kind of scale.
_KNOWN: dict[str, tuple[float, str, Kind]] = {
    "velocity_deficit": (-100, "Wind-speed deficit{at} (%)", "deficit"),
    "speed_difference": (-1, "Mean loss of wind speed{at} (m/s)", "deficit"),
    "rotor_speed_difference": (-1, "Mean loss of rotor-equivalent speed (m/s)", "deficit"),
    "wake_probability": (100, "Share of the time in a wake (%)", "share"),
    "wind_shadow_weight": (100, "Weight of the cases whose wake covers the cell (%)", "shadow"),
    "added_tke": (1, "Added TKE{at} (m²/s²)", "change"),
    "free_wind_speed": (1, "Mean wind speed{at} (m/s)", "amount"),
    "stability_frequency": (100, "Share of the time (%)", "share"),
    "jet_frequency": (100, "Share of the time with a low-level jet (%)", "share"),
    "jet_in_rotor": (100, "Share of the jets whose core is within the rotor (%)", "share"),
}
_UNITS = {"m s-1": "m/s", "m2 s-2": "m²/s²", "W m-2": "W/m²", "km2": "km²", "1": ""}


def _with_units(words: str, attrs: Mapping[str, Any]) -> str:
    units = _UNITS.get(attrs.get("units", ""), attrs.get("units"))
    return words[:1].upper() + words[1:] + (f" ({units})" if units else "")


def field_scale(name: str, attrs: Mapping[str, Any], height: str = "") -> tuple[float, Scale]:
    """The factor that one of a study's variables is drawn with, and its scale."""
    if name in _KNOWN:
        factor, label, kind = _KNOWN[name]
        return factor, Scale(label.format(at=f" at {height}" if height else ""), kind)
    if name.startswith("change_in_"):
        return 1, Scale(_with_units(name.replace("_", " ", 2), attrs), "change")
    return 1, Scale(_with_units(str(attrs.get("long_name", name)), attrs), "amount")


def _crs(field: xr.DataArray) -> str | None:
    """The field's grid mapping: among its coordinates, or else in the file that it was read from."""
    name = field.attrs.get("grid_mapping") or field.encoding.get("grid_mapping") or "crs"
    if name in field.coords:
        return field[name].attrs.get("crs_wkt")
    with (
        contextlib.suppress(OSError, ValueError, KeyError),
        xr.open_dataset(field.encoding["source"], engine="netcdf4") as file,
    ):
        return file[name].attrs["crs_wkt"]
    return None


def _scene(field: xr.DataArray) -> Scene:
    crs = _crs(field)
    if crs is None and {"lat", "lon"} <= field.coords.keys():
        from wrfpost.core.ground import Ground

        lat, lon = (field[name].broadcast_like(field).transpose("y", "x").values for name in ("lat", "lon"))
        ground = Ground.around(lat, lon)
        x, y = (axis.reshape(field.shape) for axis in ground.forward(lat, lon))
        return Scene(ground.crs.to_wkt(), x, y)
    if not {"x", "y"} <= field.coords.keys():
        raise WrfpostError("The field has neither x and y nor lat and lon among its coordinates. Keep them.")
    return Scene(crs, field["x"].values, field["y"].values)


def _title(field: xr.DataArray) -> str:
    """The labels that the field was picked by."""
    words = []
    for name, label in field.coords.items():
        if label.ndim == 0 and "crs_wkt" not in label.attrs:
            is_time = label.dtype.kind == "M"
            text = f"{label.item():g}" if label.dtype.kind == "f" else str(label.values)
            words.append(
                f"{text[:16].replace('T', ' ')} UTC"
                if is_time
                else f"{name} {text} {label.attrs.get('units', '')}"
            )
    return ", ".join(word.strip() for word in words)


def plot_map(
    field: xr.DataArray,
    *,
    ax: Any = None,
    cmap: Any = None,
    levels: int | Sequence[float] | None = None,
    extent: Sequence[float] | None = None,
    label: str | None = None,
    title: str | None = None,
    contour: float | None = None,
) -> Any:
    """Draw a field as wrfpost draws its maps: in the model's projection, with a coast and a scale bar.

    Parameters
    ----------
    field
        Values on (y, x), from `StudyResults.fields`, `open_wrfout` or a file of `extract`, or worked out from
        those. They are drawn as they are, in their own units and with their own sign.
    ax
        Axes to draw on: plain ones, or cartopy's in any projection. By default a new figure is made.
    cmap
        A colour map of matplotlib, or its name.
    levels
        The edges of the colour steps, or about how many there should be.
    extent
        West, east, south and north, in degrees. For a grid that has no place on Earth, they are in km.
    label, title
        For the colour bar and the map. By default they come from the field's attributes and coordinates.
    contour
        A value at which to draw a line.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import wrfpost
    >>> speed = wrfpost.open_results("results").fields["free_wind_speed"].sel(case="sw_stable")
    >>> ax = wrfpost.plot_map(speed, cmap="viridis", contour=10)
    """
    from wrfpost.plots.field_maps import show_map

    if not isinstance(field, xr.DataArray) or not {"y", "x"} <= set(field.dims):
        raise WrfpostError("plot_map takes one variable of a dataset, with the dimensions y and x.")
    field = field.squeeze(
        [name for name, size in field.sizes.items() if size == 1 and name not in ("y", "x")]
    )
    if others := [name for name in field.dims if name not in ("y", "x")]:
        raise WrfpostError(
            f"The field still runs along {listing(others)}. Pick one map with .sel, or average."
        )
    if min(field.shape) < 2:
        raise WrfpostError(f"The field has {field.sizes['x']} × {field.sizes['y']} cells. A map needs 2 × 2.")
    field = field.transpose("y", "x")
    values = np.asarray(field.values, float)
    name = re.sub(r"_by_(stability|season|month|hour)$", "", str(field.name or ""))
    low, top = (end(values[np.isfinite(values)], initial=0) for end in (np.min, np.max))
    kind: Kind = "amount"
    if name in _KNOWN and _KNOWN[name][2] == "deficit":
        kind = "less_wind"
    elif min(-low, top) > 0.02 * max(-low, top):
        kind = "change"
    words = _with_units(str(field.attrs.get("long_name", name)), field.attrs)
    scale = Scale(words if label is None else label, kind, cmap=cmap, levels=levels)
    if contour is not None:
        scale = replace(scale, contour=contour, contour_label=f"{contour:g}")
    title = _title(field) if title is None else title
    return show_map(_scene(field), [Panel("", values)], scale, ax=ax, title=title, extent=extent)

"""From what netCDF and GRIB files hold at some points to a site's series.

Archives often keep each component, or the speed and the direction, in a file of its own. So each file gives
a piece, and the pieces for the same times and place are put together before any speed is formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.wind import wind_direction
from wrfpost.readers.wind.channels import serves
from wrfpost.readers.wind.names import Channel
from wrfpost.readers.wind.points import Points
from wrfpost.readers.wind.series import site_series
from wrfpost.readers.wind.values import columns_and_unit


@dataclass(frozen=True)
class Piece:
    """What a file holds at a site.

    Attributes
    ----------
    values
        On (time, point), by quantity and height. With components comes 'turn' at the same height, if it is
        known: the bearing of their own north at each point.
    facts
        The attributes of the series to be.
    """

    files: list[str]
    times: np.ndarray
    values: dict[tuple[str, float], np.ndarray]
    channels: list[Channel]
    points: Points
    facts: dict[str, Any]
    inverse_obukhov_length: np.ndarray | None = None

    def completes(self, other: "Piece") -> bool:
        """Whether this piece holds other things than another for the same times and place."""
        ours = {key for key in self.values if key[0] != "turn"}
        return not ours & other.values.keys()


def _direction(piece: Piece, height: float) -> np.ndarray | None:
    """The direction at a height: a measured one, else that of the components, else a nearby vane's."""
    values = piece.values
    if ("wind_direction", height) not in values and {(q, height) for q in ("east", "north", "turn")} <= set(
        values
    ):
        return (
            wind_direction(values["east", height], values["north", height]) + values["turn", height]
        ) % 360
    vanes = [z for quantity, z in values if quantity == "wind_direction" and serves(z, height)]
    return values["wind_direction", min(vanes, key=lambda z: abs(z - height))] if vanes else None


def _at_site(piece: Piece, height: float) -> dict[str, np.ndarray]:
    """Each quantity at one height, on time. A measured speed is preferred to the size of the mean vector."""
    here = {quantity: values for (quantity, z), values in piece.values.items() if z == height}
    if "wind_speed" not in here and not {"east", "north"} <= set(here):
        return {}
    speed = here["wind_speed"] if "wind_speed" in here else np.hypot(here["east"], here["north"])
    direction = _direction(piece, height)
    stencil = piece.points.stencil
    speed, direction = stencil.wind(speed[..., None], None if direction is None else direction[..., None])
    found = {"wind_speed": speed[:, 0]}
    if direction is not None:
        found["wind_direction"] = direction[:, 0]
    return found | {name: here[name] @ stencil.weights for name in ("cnr", "availability") if name in here}


def _series(piece: Piece, unit: str | None, prefix: str) -> xr.Dataset:
    levels = {height: _at_site(piece, height) for height in dict.fromkeys(z for _, z in piece.values)}
    levels = {height: found for height, found in levels.items() if found}
    if not levels:
        raise WrfpostError(
            f"{piece.files[0]}: has {listing(c.column for c in piece.channels)}, but neither a speed nor "
            "both components at any one height. Give it with the file that holds the rest, as one folder or "
            f"pattern, or name the speed with {prefix}speed-column."
        )
    missing = np.full(piece.times.size, np.nan)
    values: dict[str, np.ndarray | None] = {}
    for name in dict.fromkeys(name for found in levels.values() for name in found):
        values[name] = np.column_stack([found.get(name, missing) for found in levels.values()])
    values["inverse_obukhov_length"] = piece.inverse_obukhov_length
    facts = piece.facts | columns_and_unit(piece.channels, unit) | {"files": list(dict.fromkeys(piece.files))}
    return site_series(piece.times, list(levels), values, **facts).isel(time=~np.isnat(piece.times))


def whole_series(pieces: Sequence[Piece], unit: str | None, prefix: str) -> list[xr.Dataset]:
    """A series for each set of pieces that complete each other. `unit` is the one that the user gave."""
    groups: dict[object, list[Piece]] = {}
    for piece in pieces:
        place = [piece.facts.get(key) for key in ("station", "lat", "lon")]
        group = groups.setdefault((piece.times.tobytes(), repr(piece.points.indices), *place), [])
        partner = next((n for n, other in enumerate(group) if piece.completes(other)), None)
        if partner is None:
            group.append(piece)
            continue
        other = group[partner]
        group[partner] = replace(
            other,
            files=other.files + piece.files,
            values=other.values | piece.values,
            channels=other.channels + piece.channels,
        )
    return [_series(piece, unit, prefix) for group in groups.values() for piece in group]

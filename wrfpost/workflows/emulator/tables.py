"""The table that a fit or a prediction starts from."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from wrfpost.core.errors import WrfpostError, listing, suggest
from wrfpost.core.period import Period
from wrfpost.readers.frame_table import read_frames


def frames_of(
    source: Path | pd.DataFrame, needed: Sequence[str], columns: Mapping[str, str] | None, period: Period
) -> pd.DataFrame:
    """A file's or a data frame's rows, with the `needed` columns as numbers under those names."""
    for name in columns or {}:
        if name not in needed:
            raise WrfpostError(f"--column: the emulator does not use '{name}'. {suggest(name, needed)}")
    given = {name: (columns or {}).get(name, name) for name in needed}
    if isinstance(source, Path):
        return read_frames(source, given, period)
    if period.is_bounded:
        times = source.get("time", source.index)
        if pd.api.types.is_numeric_dtype(times):
            raise WrfpostError("the table has no column 'time', which a start or an end needs.")
        try:
            utc = pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601", utc=True)).tz_convert(None)
        except ValueError:
            raise WrfpostError(
                "the table's times must be datetimes, or text such as 2020-03-01T06:00."
            ) from None
        source = source[period.required(utc.to_numpy(), "the table", ending=True)]
    if missing := [column for column in given.values() if column not in source]:
        raise WrfpostError(
            f"the table has no column {listing(missing)}. Rename its columns, or pass `columns`."
        )
    try:
        return source.assign(**{name: source[column].astype(float) for name, column in given.items()})
    except (TypeError, ValueError):
        raise WrfpostError(f"the table's columns {listing(given.values())} must hold numbers only.") from None

"""A start and an end, for all that reads time. This module is quick to import."""

import re
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias, TypeVar

import pydantic

from wrfpost.core.config import Settings, validate_settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import option

if TYPE_CHECKING:
    import numpy as np

Moment: TypeAlias = "str | date | np.datetime64 | None"
_CALENDAR = re.compile(r"\d{4}(?:-\d\d){0,2}")
_WITH_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d)[ T_](\d\d(?:[:_]\d\d){0,2})(?:\.\d+)? ?(Z|UTC|[+-]\d\d:?\d\d)?")


def _as_text(given: Any) -> str | None:
    """A year, month or day as it stands, or else a time in UTC, in ISO 8601."""
    if given is None:
        return None
    text = given.isoformat() if isinstance(given, date) else str(given).strip().upper()
    try:
        if _CALENDAR.fullmatch(text):
            date.fromisoformat(f"{text}-01-01"[:10])
            return text
        if match := _WITH_CLOCK.fullmatch(text):
            zone = (match[3] or "Z").replace("UTC", "Z")
            time = datetime.fromisoformat(f"{match[1]}T{match[2].replace('_', ':')}{zone}")
            return time.astimezone(UTC).replace(tzinfo=None).isoformat()
    except (ValueError, OverflowError):
        pass
    raise WrfpostError(
        f"'{given}' is not a time. Write it as 2020, 2020-07, 2020-07-31 or 2020-07-31T18:00, in UTC."
    )


Bound = Annotated[str | None, pydantic.BeforeValidator(_as_text)]


def _seconds(bound: str, *, is_end: bool, ending: bool) -> "np.datetime64":
    """The first or the last second that a bound admits."""
    import numpy as np

    time = np.datetime64(bound)
    if "T" in bound:
        return time
    return (time + is_end).astype("datetime64[s]") + ending - is_end


class Period(Settings):
    """A part of the time. Both bounds are included, and a year, month or day stands for the whole of it."""

    start: Bound = option(
        None,
        "TIME",
        "The first time to use, in UTC: 2020, 2020-07, 2020-07-01 or 2020-07-01T06:00.",
        group="Period",
    )
    end: Bound = option(None, "TIME", "The last time to use. A year, month or day counts whole.")

    @pydantic.model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end:
            first = _seconds(self.start, is_end=False, ending=False)
            if first > _seconds(self.end, is_end=True, ending="T" in self.start):
                raise WrfpostError(f"the start, {self.start}, is after the end, {self.end}. Swap them.")
        return self

    @property
    def is_bounded(self) -> bool:
        return bool(self.start or self.end)

    @property
    def in_words(self) -> str:
        """As in 'from 2020-07 to 2020-08-15 12:00'."""
        bounds = {"from": self.start, "to" if self.start else "up to": self.end}
        return " ".join(
            f"{word} {bound.replace('T', ' ').removesuffix(':00')}" for word, bound in bounds.items() if bound
        )

    def holds(self, times: "np.ndarray", *, ending: bool = False) -> "np.ndarray":
        """Which times lie in the period. Times that are `ending` count midnight to the day before it.

        >>> import numpy as np
        >>> times = np.array(["2020-07-01T00:00", "2020-08-01T00:00"], "datetime64[s]")
        >>> july = Period(start="2020-07", end="2020-07")
        >>> july.holds(times).tolist(), july.holds(times, ending=True).tolist()
        ([True, False], [False, True])
        """
        import numpy as np

        seconds = times.astype("datetime64[s]")
        held = np.ones(seconds.shape, bool)
        if self.start:
            held &= seconds >= _seconds(self.start, is_end=False, ending=ending)
        if self.end:
            held &= seconds <= _seconds(self.end, is_end=True, ending=ending)
        return held

    def required(self, times: "np.ndarray", source: object, *, ending: bool = False) -> "np.ndarray":
        """As `holds`, but a `source` with no time in the period is refused."""
        from wrfpost.core.calendar import stamp

        held = self.holds(times, ending=ending)
        if self.is_bounded and not held.any():
            known = times[times == times]  # without NaT
            span = f"runs from {stamp(known.min())} to {stamp(known.max())} UTC, and " if known.size else ""
            raise WrfpostError(f"{source}: {span}has no time {self.in_words}. Give another start or end.")
        return held


Timed = TypeVar("Timed", bound=Period)


def with_period(settings: Timed, start: Moment, end: Moment) -> Timed:
    """Settings with a function's keywords in place of their own bounds, where those were given."""
    given = {key: bound for key, bound in (("start", start), ("end", end)) if bound is not None}
    checked = validate_settings(Period, {"start": settings.start, "end": settings.end} | given, "the period")
    return settings.model_copy(update={key: getattr(checked, key) for key in given})


def period_of(start: Moment, end: Moment) -> Period:
    """The period of a function's keywords."""
    return with_period(Period(), start, end)

"""The topics of a study, in the report's order. Each may use the terms of those before it."""

from importlib import import_module

from wrfpost.study.topic import Topic

_IN_ORDER = (
    "power.Power",
    "wakes.Wakes",
    "section.VerticalSection",
    "rotor.RotorSpeed",
    "animation.Animation",
    "significance.Significance",
    "turbulence.Turbulence",
    "surface.Surface",
    "series.FrameSeries",
    "losses.Losses",
    "weather.Weather",
    "splits.Splits",
    "attribution.Attribution",
    "upwind.Upwind",
    "split_conditions.SplitConditions",
    "money.Money",
    "lengths.Lengths",
    "recovery.Recovery",
    "extent.Extent",
    "conditions.Conditions",
    "deep_array.DeepArray",
    "free_wind.FreeWind",
    "sites.Humidity",
    "sites.Sites",
    "climate.Climate",
    "stability.Stability",
    "stability.StabilityMaps",
    "jets.Jets",
    "jets.JetMaps",
    "comparisons.Comparisons",
    "engineering.Engineering",
    "hybrid.Hybrid",
    "uncertainty.Uncertainty",
    "closure.Closure",
    "soundness.Soundness",
    "observations.Observations",
    "long_term.LongTerm",
    "demand.Demand",
    "emulator.Emulator",
    "record.Record",
)


def _load(entry: str) -> type[Topic]:
    module, name = entry.split(".")
    return getattr(import_module(f"{__name__}.{module}"), name)


TOPICS = tuple(map(_load, _IN_ORDER))

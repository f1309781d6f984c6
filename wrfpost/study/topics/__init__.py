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
    "losses.Losses",
    "splits.Splits",
    "attribution.Attribution",
    "extent.Extent",
    "conditions.Conditions",
    "deep_array.DeepArray",
    "free_wind.FreeWind",
    "sites.Sites",
    "stability.Stability",
    "stability.StabilityMaps",
    "jets.Jets",
    "jets.JetMaps",
    "comparisons.Comparisons",
    "engineering.Engineering",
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

"""Names with a fixed meaning in results."""

ALL = "all"
"""Stands for the whole of a dimension: every farm, every class, the weighted cases."""

MODEL_LABELS = {"bastankhah": "Bastankhah", "turbopark": "TurbOPark"}
"""The engineering wake models."""

MODEL_NAMES = {"wrf": "WRF", **MODEL_LABELS}
"""The models that give losses, as reports and figures name them."""

UNCLASSIFIED = "unclassified"

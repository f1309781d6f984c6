"""Names with a fixed meaning in results."""

ALL = "all"
"""Stands for the whole of a dimension: every farm, every class, the weighted cases."""

MODEL_NAMES = {"wrf": "WRF", "bastankhah": "Bastankhah", "turbopark": "TurbOPark"}
"""The models that give losses, as reports and figures name them."""

"""Frames whose wake reaches the edge of the domain, and whose extent is therefore a lower bound."""

import re

import pandas as pd

from wrfpost.core.errors import WrfpostError, counted

REACHES_EDGE = "reaches_edge"
_TRUE = re.compile(r"true|yes|t|y|1([.,]0*)?", re.IGNORECASE)
_FALSE = re.compile(r"false|no|f|n|0([.,]0*)?", re.IGNORECASE)


def _flag(value: object) -> bool | None:
    text = "" if pd.isna(value) else str(value).strip()
    if _TRUE.fullmatch(text):
        return True
    if _FALSE.fullmatch(text):
        return False
    if text:
        raise WrfpostError(f"has '{text[:40]}' in the column {REACHES_EDGE}. Write True or False.")
    return None


def edge_flags(table: pd.DataFrame) -> pd.Series:
    """For each row, whether its wake reaches the edge. Missing where the table does not say."""
    values = table[REACHES_EDGE] if REACHES_EDGE in table else [None] * len(table)
    return pd.Series([_flag(value) for value in values], dtype="boolean")


def edge_percent(flags: pd.Series) -> float | None:
    """The share of the frames whose wake reaches the edge, among those for which that is known."""
    return None if flags.isna().all() else 100 * float(flags.mean())


def edge_caveat(flags: pd.Series) -> str:
    """What a reader must know of the frames that reach the edge. Empty if none is known to."""
    if not flags.any():
        return ""
    return (
        f"The wake reaches the edge of the domain in {int(flags.sum()):,} of "
        f"{counted(flags.count(), 'frame')} ({edge_percent(flags):.3g}%). Their extents are lower bounds, so "
        "the emulator gives too little for the longest wakes. Run WRF with more room around the farms."
    )

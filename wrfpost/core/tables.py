"""Putting many tables into one."""

from collections.abc import Mapping

import pandas as pd


def stacked(tables: Mapping, *keys: str) -> pd.DataFrame:
    """One table, whose first columns hold the key under which each part was given."""
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, names=list(keys)).reset_index(list(keys)).reset_index(drop=True)

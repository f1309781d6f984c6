"""Putting the tables of many cases and runs into one."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def stacked(tables: Mapping[Any, pd.DataFrame], *keys: str) -> pd.DataFrame:
    """One table, whose first columns hold the key under which each part was given."""
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, names=list(keys)).reset_index(list(keys)).reset_index(drop=True)

"""Putting many tables into one."""

from collections.abc import Mapping, Sequence

import pandas as pd


def stacked(tables: Mapping, *keys: str) -> pd.DataFrame:
    """One table, whose first columns hold the key under which each part was given."""
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, names=list(keys)).reset_index(list(keys)).reset_index(drop=True)


def in_order(table: pd.DataFrame, column: str, labels: Sequence[str]) -> pd.DataFrame:
    """The rows sorted as their labels in a column are listed."""
    places = {label: place for place, label in enumerate(labels)}
    return table.sort_values(column, key=lambda values: values.map(places), kind="stable")

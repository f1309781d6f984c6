"""Stepwise choice of the terms of a linear regression, by F-tests."""

import numpy as np
from scipy import special

_COLLINEAR = 1e-9  # a term that keeps less than this share of its variance adds nothing
_EXACT = 1e-11  # a residual under this share of the total is rounding


def _sweep(matrix: np.ndarray, term: int) -> None:
    """Move a term into the regression, or out of it again, in a matrix of sums of products."""
    pivot, row, column = matrix[term, term], matrix[term].copy(), matrix[:, term].copy()
    matrix -= np.outer(column, row / pivot)
    matrix[term], matrix[:, term], matrix[term, term] = row / pivot, -column / pivot, 1 / pivot


def select_terms(design: np.ndarray, target: np.ndarray, significance: float = 0.05) -> np.ndarray:
    """Which columns of `design` help to explain `target`, beside an intercept.

    Starting from all of them, the weakest term leaves while its F-test has p above `significance`, and
    the strongest of those outside returns while its p is below.
    """
    rows, terms = design.shape
    data = np.column_stack([design, target])
    data = np.where(np.ptp(data, axis=0) > 1e-12 * np.abs(data).max(axis=0), data - data.mean(axis=0), 0)
    data /= np.maximum(np.linalg.norm(data, axis=0), 1e-300)
    matrix, chosen = data.T @ data, np.zeros(terms, bool)
    for term in range(terms):
        if matrix[term, term] > _COLLINEAR:
            _sweep(matrix, term)
            chosen[term] = True
    for _ in range(terms * terms):
        freedom, residual = rows - 1 - chosen.sum(), max(matrix[-1, -1], _EXACT)
        pivots = matrix.diagonal()[:-1]
        change = matrix[:-1, -1] ** 2 / np.where(pivots > _COLLINEAR, pivots, np.inf)
        weakest, strongest = np.where(chosen, change, np.inf).argmin(), np.where(chosen, -1, change).argmax()
        gain = change[strongest] / max(residual - change[strongest], _EXACT) * (freedom - 1)
        if chosen.any() and special.fdtrc(1, freedom, change[weakest] / residual * freedom) > significance:
            term = int(weakest)
        elif not chosen.all() and special.fdtrc(1, freedom - 1, gain) < significance:
            term = int(strongest)
        else:
            break
        _sweep(matrix, term)
        chosen[term] = not chosen[term]
    return chosen


def least_squares(design: np.ndarray, target: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The intercept, then a coefficient for each column of `design`: zero for those not chosen."""
    columns = design[:, chosen]
    centre, scale = columns.mean(axis=0), columns.std(axis=0)
    slopes = np.zeros(design.shape[1])
    slopes[chosen] = (
        np.linalg.lstsq((columns - centre) / scale, target - target.mean(), rcond=None)[0] / scale
    )
    return np.r_[target.mean() - centre @ slopes[chosen], slopes]

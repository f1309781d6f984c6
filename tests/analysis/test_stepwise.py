"""Stepwise selection, against the tests that statsmodels makes."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from wrfpost.analysis.emulator.stepwise import least_squares, select_terms


@pytest.mark.parametrize("seed", range(12))
def test_terms_inside_are_significant_and_those_outside_are_not(seed):
    random = np.random.default_rng(seed)
    design = random.normal(size=(30, 9)) + random.normal(size=(30, 1))
    target = design @ random.normal(0, 0.4, 9) + random.normal(size=30)
    chosen = select_terms(design, target)

    def fitted(terms):
        return OLS(target, np.c_[np.ones(30), design[:, terms]]).fit()

    inside = list(np.flatnonzero(chosen))
    assert (fitted(inside).pvalues[1:] <= 0.05).all()
    assert all(fitted([*inside, term]).pvalues[-1] >= 0.05 for term in np.flatnonzero(~chosen))
    np.testing.assert_allclose(
        least_squares(design, target, chosen)[np.r_[True, chosen]], fitted(inside).params
    )


def test_constant_and_repeated_columns_are_left_out():
    x = np.linspace(0, 1, 20)
    assert select_terms(np.c_[0 * x + 0.1, x, 2 * x], 3 * x).tolist() == [False, True, False]

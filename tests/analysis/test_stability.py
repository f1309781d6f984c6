"""The Obukhov length and its classes, against hand calculation and WRF's own output."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wrfpost.analysis.atmosphere.jets import is_jet, jet_features
from wrfpost.analysis.atmosphere.stability import inverse_obukhov_length, stability_classes
from wrfpost.core.errors import WrfpostError

FLUXES = ("UST", "HFX", "QFX", "T2", "Q2", "PSFC")


def test_dry_air_gives_the_textbook_length():
    density = 1e5 / (287 * 300)
    length = -(0.3**3) * 300 * density * 1004.5 / (0.4 * 9.81 * 100)
    assert 1 / inverse_obukhov_length(0.3, 100.0, 0.0, 300.0, 0.0, 1e5) == pytest.approx(length)


def test_no_flux_is_neutral_and_no_friction_is_unclassified():
    friction = xr.DataArray(np.float32([0.3, 0.0, 0.0]), dims="x").chunk()
    inverse = inverse_obukhov_length(friction, np.float32([0, 0, 50]), 0.0, 290.0, 0.01, 1e5)
    assert inverse.chunks and inverse.dtype == np.float32
    assert list(stability_classes().label(inverse)) == ["neutral", None, None]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("Rosencrans", {0.1: "stable", 500: "stable", 501: "neutral", -501: "neutral", -500: "unstable"}),
        (
            "gryning",
            {9: None, 50: "very stable", 51: "stable", -100: "very unstable", -49: None, 9e9: "neutral"},
        ),
        ({"u": [0, -200], "s": [0, 100]}, {100: "s", 101: "neutral", -200: "u", -201: "neutral"}),
        ({"s": [0, 100], "rest": None}, {5: "s", 200: "rest", -5: "rest"}),
    ],
)
def test_classes_on_both_sides_of_their_limits(spec, expected, kind):
    assert list(stability_classes(spec).label(1 / np.array(list(expected), kind))) == list(expected.values())


def test_own_classes_are_ordered_from_stable_to_unstable():
    classes = stability_classes({"u": [-200, 0], "s": [50, 300], "very": [0, 50]})
    assert classes.names == ("very", "s", "neutral", "u")
    assert classes.index([np.nan, 0.1]).tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("grining", "Did you mean 'gryning'"),
        ({"a": [0, 100], "b": [50, 200]}, "overlap"),
        ({"neutral": [-500, 500]}, "same side of zero"),
        ({"a": 500}, "two limits"),
        ({"all": [0, 5]}, "cannot be called"),
        ({"a": None, "b": None, "c": [0, 5]}, "but the neutral one"),
        ([0, 500], "names with limits"),
    ],
)
def test_bad_classes_are_refused(spec, message):
    with pytest.raises(WrfpostError, match=message):
        stability_classes(spec)


def site_frames(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        distance = np.hypot(file["XLAT"][0] - 40.90, 0.756 * (file["XLONG"][0] + 70.53))
        j, i = np.unravel_index(distance.argmin(), distance.shape)
        faces = (file["PH"][:, :, j, i] + file["PHB"][:, :, j, i]) / 9.81 - file["HGT"][0, j, i]
        speed = np.hypot(file["U"][:, :, j, i : i + 2].mean(-1), file["V"][:, :, j : j + 2, i].mean(-1))
        jets = jet_features(speed.T, (faces[:, 1:] + faces[:, :-1]).T / 2)
        found = {
            "inverse": inverse_obukhov_length(*(file[name][:, j, i] for name in FLUXES)),
            "jet": np.where(is_jet(jets), jets.core_height, np.nan),
            "rmol": file["RMOL"][:, j, i] if "RMOL" in file.variables else np.nan,
        }
        return pd.DataFrame(
            found, [t.replace("_", "T") + "Z" for t in netCDF4.chartostring(file["Times"][:])]
        )


@pytest.mark.parametrize("case", ["sw_stable", "nw_unstable"])
def test_real_runs_give_the_independent_results(reference_data, case):
    expected = pd.read_csv(reference_data / "wrf/expected/sites.csv").query("case == @case")
    files = (reference_data / "wrf" / case / "nofarm").glob("wrfout*")
    found = pd.concat(map(site_frames, files)).loc[expected["time"]]
    np.testing.assert_allclose(1 / found["inverse"], expected["obukhov_length_m"], rtol=1e-5)
    np.testing.assert_allclose(found["jet"], expected["jet_height_m"], atol=1e-3)
    assert list(stability_classes().label(found["inverse"])) == list(expected["stability"])
    if case == "nw_unstable":
        np.testing.assert_allclose(found["inverse"], found["rmol"], rtol=0.01)

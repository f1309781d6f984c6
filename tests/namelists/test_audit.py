import pytest
from support.run_folders import write_folder

from wrfpost.namelists.audit import audit_run, farm_settings, run_differences

NO_FARM = {"windfarm_opt": "0, 0, 0"}


def test_only_what_bears_on_the_domain_is_repeated(tmp_path):
    write_folder(tmp_path, {"bl_mynn_tkeadvect": None, "time_step": 99}, {"wind-turbine-1.tbl": None})
    assert audit_run(tmp_path, 2, "4.6.1") == []
    (message,) = audit_run(tmp_path, 3, "4.6.1")
    assert "TKE advection is off on d03" in message


def test_an_old_release_draws_a_warning(tmp_path):
    write_folder(tmp_path, {"windfarm_tke_factor": None})
    assert "advection bug" in audit_run(tmp_path, 3, " OUTPUT FROM WRF V4.1 MODEL")[0]
    assert farm_settings(tmp_path, 3, "V4.1").tke_factor == 1
    assert farm_settings(tmp_path, 3, "V4.2.1").tke_factor == 0.25
    assert farm_settings(tmp_path, 3).tke_factor is None


def test_a_missing_or_broken_namelist_never_raises(tmp_path):
    assert (audit_run(tmp_path, 1, None), farm_settings(tmp_path, 1)) == ([], None)
    assert run_differences(tmp_path, 1, tmp_path, 2) == []
    (tmp_path / "namelist.input").write_bytes(b"\0\1\2" * 9)
    assert "not checked" in audit_run(tmp_path, 1, None)[0]
    assert farm_settings(tmp_path, 1) is None
    assert "could not be read" in run_differences(tmp_path, 1, tmp_path, 2)[0]


@pytest.mark.parametrize(
    ("keys", "release", "on"),
    [({}, "4.8", True), ({}, "4.7.1", False), ({"physics.windfarm_induction": 0}, None, False)],
)
def test_induction(tmp_path, keys, release, on):
    assert farm_settings(write_folder(tmp_path, keys), 3, release).induction is on


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"windfarm_tke_factor": 1, "end_day": "9, 9, 9", "history_interval": "5, 5, 5"}, []),
        ({"physics.bldt": "3*0.", "domains.nproc_x": 2, "dx": 6000}, []),  # defaults, written out
        ({"mp_physics": "6, 8, 6"}, []),  # a sibling
        ({"time_step": 24}, ["time_step is 30 against 24"]),
        ({"cu_physics": "1, 0, 0"}, ["cu_physics is 0 against 1 on the parent d01"]),
        ({"bl_mynn_tkeadvect": "T, T"}, ["bl_mynn_tkeadvect is true against false"]),
    ],
)
def test_paired_runs(tmp_path, keys, expected):
    reference, farm = write_folder(tmp_path / "a", NO_FARM), write_folder(tmp_path / "b", keys)
    assert run_differences(reference, 3, farm, 3) == expected


def test_nests_are_compared_by_column(tmp_path):
    assert run_differences(write_folder(tmp_path), 2, tmp_path, 3) == []
    write_folder(tmp_path, {"feedback": 1, "physics.radt": "10, 10, 5"})
    first, second = run_differences(tmp_path, 2, tmp_path, 3)
    assert first == "radt is 10 against 5" and second.startswith("feedback is on")


def test_keys_that_wrfpost_does_not_know_are_compared_too(tmp_path):
    write_folder(tmp_path, {"physics.co2tf": 1, "physics.progn": "5, 5, 0"})
    assert run_differences(tmp_path, 2, tmp_path, 3) == ["progn is 5 against 0"]


@pytest.mark.parametrize(("key", "warned"), [("co2tf", True), ("ewp_build", False)])
def test_only_a_key_that_no_release_has_excuses_an_unknown_scheme(tmp_path, key, warned):
    write_folder(tmp_path, {"windfarm_opt": "0, 0, 3", f"physics.{key}": 1})
    assert any("is no scheme" in message for message in audit_run(tmp_path, 3, "4.6.1")) == warned


def test_quiet_on_runs_that_wrf_made(reference_data):
    for case in ("sw_stable", "nw_unstable"):
        for run in ("bravo", "buildout", "buildout_tke100"):
            folder = reference_data / "wrf" / case / run
            assert (
                audit_run(folder, 1, "4.2.2") + run_differences(folder.parent / "nofarm", 1, folder, 1) == []
            )

import json

import pytest
from support.cases import DAY, case_maker

from wrfpost import WrfpostError, WrfpostWarning
from wrfpost.core.config import read_settings
from wrfpost.study.settings import Study

OWNERS = {"A": "Acme Wind", "B": "Acme Wind", "C": "Borea", "D": "Borea"}


@pytest.fixture
def make(tmp_path, repository):
    """Prepare a case of square farms in a row, from their owners."""

    def prepare(owners=OWNERS, farms=None, **keys):
        features = []
        for n, (name, owner) in enumerate(owners.items()):
            west, east = 4 + 0.2 * n, 4.1 + 0.2 * n
            ring = [[west, 55], [east, 55], [east, 55.06], [west, 55.06], [west, 55]]
            shape = {"type": "Polygon", "coordinates": [ring]}
            features.append(
                {"type": "Feature", "properties": {"name": name, "owner": owner}, "geometry": shape}
            )
        (tmp_path / "farms.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        layout = {"outlines": "farms.geojson", "spacing": "3km", "farms": farms or {}}
        out = case_maker(tmp_path, repository)(layout=layout, **keys)
        return read_settings(Study, out / "study.yaml")

    return prepare


def places(folder):
    """Which of the squares hold turbines."""
    lines = (folder / "windturbines.txt").read_text().splitlines()
    return {int((float(line.split()[1]) - 3.95) / 0.2) for line in lines}


@pytest.mark.parametrize("groups", ["Owner", {"Acme Wind": ["A", "B"], "Borea": ["C", "D"]}])
def test_each_group_is_left_out_in_turn(make, tmp_path, groups):
    study = make(experiment={"groups": groups})
    assert study.groups == {"Acme Wind": ["A", "B"], "Borea": ["C", "D"]}
    assert list(study.runs) == ["nofarm", "buildout", "without_Acme_Wind", "without_Borea"]
    assert places(tmp_path / "out/without_Acme_Wind") == {2, 3}
    assert places(tmp_path / "out/without_Borea") == {0, 1}
    splits = {split.farm: split.alone for split in study.splits}
    assert splits == {"Borea": "without_Acme_Wind", "Acme Wind": "without_Borea"}


def test_a_group_alone_and_a_farm_of_no_group(make, tmp_path):
    with pytest.warns(WrfpostWarning, match="no owner for E"):
        study = make(
            OWNERS | {"E": None}, experiment={"groups": "owner", "alone": "Borea", "leave_one_out": "E"}
        )
    held = {name: places(tmp_path / "out" / name) for name in study.farm_runs[1:]}
    assert held == {
        "Borea_alone": {2, 3},
        "without_E": {0, 1, 2, 3},
        "without_Acme_Wind": {2, 3, 4},
        "without_Borea": {0, 1, 4},
    }


def test_a_farm_made_of_several_outlines_takes_their_owner(make):
    farms = {"North": {"select": ["A", "B"]}, "C": {}}
    assert make(farms=farms, experiment={"groups": "owner"}).groups == {
        "Acme Wind": ["North"],
        "Borea": ["C"],
    }
    with pytest.raises(WrfpostError, match="outlines of 'North' differ in owner"):
        make(farms={"North": {"select": ["B", "C"]}, "A": {}}, experiment={"groups": "owner"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"experiment": {"groups": "country"}}, "groups: .*country"),
        ({"experiment": {"groups": {"X": ["A", "Z"]}}}, "there is no farm 'Z'"),
        ({"experiment": {"groups": {"X": ["A", "B"], "Y": ["B"]}}}, "'B' is named twice"),
        ({"experiment": {"groups": {"C": ["A", "B"]}}}, "'C' names a group, and also a farm"),
        ({"experiment": {"groups": {"X": list(OWNERS)}}}, "holds every farm"),
        ({"study": {"groups": "owner"}}, "belongs under experiment"),
    ],
)
def test_groups_that_the_study_could_not_use_are_refused(make, tmp_path, keys, message):
    with pytest.raises(WrfpostError, match=rf"case\.yaml: .*{message}"):
        make(**keys)
    assert not (tmp_path / "out").exists()


def test_a_name_gains_a_hash_only_where_it_must(make):
    owners = dict.fromkeys(["OCS-A 0501", "Høg/1", "a b", "A/B", "風"])
    study = make(owners, experiment={"alone": "all"}, period=None, cases={"SW 4–10": DAY})
    assert list(study.cases) == ["SW_4_10"]
    names = [name.removesuffix("_alone") for name in study.farm_runs[1:]]
    assert names[:2] == ["OCS-A_0501", "H_g_1"]
    assert [name[:-6] for name in names[2:]] == ["a_b-", "A_B-", "name-"]


@pytest.mark.parametrize("used_by", ["a folder", "a comparison"])
def test_the_name_that_the_first_release_gave_stays_where_it_is_in_use(make, tmp_path, used_by):
    name, keys = "OCS_A_0501-15f976_alone", {}
    if used_by == "a folder":
        (tmp_path / "out" / name).mkdir(parents=True)
    else:
        keys = {"comparisons": [{"run": name, "against": "buildout"}]}
    study = make(dict.fromkeys(["OCS-A 0501", "B"]), experiment={"alone": "OCS-A 0501"}, study=keys)
    assert study.runs[name].path == name

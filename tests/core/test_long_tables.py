import pickle

import pandas as pd

from wrfpost.core import spool
from wrfpost.core.output import output_folder
from wrfpost.core.tables import LongTable, Tables, pieces_of

PIECES = [
    pd.DataFrame({"case": "b", "run": "dry", "speed": [1.0, 2.0]}),
    pd.DataFrame({"case": "a", "run": "full", "tke": [0.5], "speed": [3.0]}),
    pd.DataFrame({"case": "a", "run": "dry", "speed": [4.0]}),
]


def test_pieces_with_other_columns_make_one_table_on_disk_and_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY", 10)
    table = LongTable(PIECES)
    table.order_cases(["a", "b"])
    with output_folder(tmp_path, "run") as folder:
        folder.write_pieces("long.csv", pieces_of(table))
    lines = ["case,run,speed,tke", "a,full,3,0.5", "a,dry,4,", "b,dry,1,", "b,dry,2,"]
    assert (tmp_path / "long.csv").read_text().splitlines() == lines
    tables = Tables({"long": table})
    assert tables.rows("long", {"run": "dry", "speed": 2})["case"].tolist() == ["b"]
    assert list(tables.rows("long", {"run": "none"})) == ["case", "run", "speed", "tke"]
    whole = pickle.loads(pickle.dumps(tables))["long"]
    pd.testing.assert_frame_equal(whole, pd.read_csv(tmp_path / "long.csv"), check_dtype=False)

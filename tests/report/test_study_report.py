"""A study's figures and report, with a hostile name, no network, and a real browser."""

import json
import shutil
import socket

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support.studies import make_study, run
from support.wrf_output import Domain

NAME = "<b>=1+1</b>; $(x) 'é' $^$"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    lat, lon = Domain().lat_lon(np.array([4, 4, 7, 7, 4]), np.array([5, 9, 9, 5, 5]))
    feature = {
        "type": "Feature",
        "properties": {"name": NAME},
        "geometry": {"type": "Polygon", "coordinates": [np.column_stack([lon, lat]).tolist()]},
    }
    (folder / "farms.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    runs = {"nofarm": "nofarm", "../../x": "farms", "=2": "farms"}
    study = make_study(folder, name=NAME, farms="farms.geojson", runs=runs, animation=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was asked for"))
        return run(study, figures=True)


def test_figures_are_saved_offline_and_inside_the_folder(results):
    figures = results.out / "figures"
    assert (
        {path.stem for path in figures.glob("*.png")}
        == {path.stem for path in figures.glob("*.pdf")}
        >= {"wake_map", "losses", "section"}
    )
    assert (
        Image.open(figures / "wake_map.png").width == 1440
        and Image.open(figures / "animation_all.gif").n_frames == 12
    )
    assert {path.name for path in results.out.parent.iterdir()} == {
        "farms",
        "farms.geojson",
        "nofarm",
        "out",
        "study.yaml",
    }
    assert not (results.out / "x").exists()


def test_names_stay_text_in_tables(results):
    table = pd.read_csv(results.out / "losses.csv")
    assert NAME in set(table["farm"]) and "'=2" in set(table["run"])


def test_the_report_in_a_browser(results):
    browser_api = pytest.importorskip(
        "playwright.sync_api", reason="Playwright, of the extra dev, is not installed"
    )
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not on PATH")
    with browser_api.sync_playwright() as playwright:
        page, requests = playwright.chromium.launch(executable_path=program).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := (results.out / "report.html").as_uri())
        assert page.inner_text("h1") == NAME and page.locator("b, script").count() == 0
        assert "35.8% of their energy" in page.inner_text("#answer p")
        assert page.locator("#warnings li").count() == len(results.warnings)
        hidden = page.locator("details img").first
        assert not hidden.is_visible()
        for summary in page.locator("summary").all():
            summary.click()
        assert hidden.is_visible() and page.evaluate(
            "[...document.images].every(image => image.naturalWidth > 0)"
        )
        for width in (1400, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.pdf().startswith(b"%PDF")
        assert [url for url in requests if not url.startswith("data:")] == [address]

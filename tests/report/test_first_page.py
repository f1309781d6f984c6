"""The report for its two readers: a first screen that stands alone, and detail that can be found."""

import re
import shutil
import subprocess

import pytest
import yaml
from support.studies import make_study, run

import wrfpost
from wrfpost.workflows.examples import SAMPLE

FRONT = ("#answer", ".switch img:visible", "#front table", "#setup")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = shutil.copytree(SAMPLE, tmp_path_factory.mktemp("first") / "sample")
    study = yaml.safe_load((folder / "study.yaml").read_text())
    only = ["wake_map", "deficit_b*", "wake_by_*", "losses", "signif*"]
    study |= {
        "figures": {"only": only, "formats": "png", "dpi": 40},
        "skip": ["jet_maps", "rotor", "recovery"],
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return wrfpost.run_study(folder / "study.yaml", folder.parent / "out", workers=1)


@pytest.fixture(scope="module")
def page(results):
    browser_api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not on PATH")
    with browser_api.sync_playwright() as playwright:
        opened = playwright.chromium.launch(executable_path=program).new_page()
        opened.goto((results.out / "report.html").as_uri())
        yield opened


def test_no_figure_is_empty_or_repeats_another(results):
    # Each stability class and each season is just one case here, and no wake can be tested.
    drawn = {path.name for path in results.out.glob("figures/*")}
    assert drawn == {"wake_map.png", "deficit_bravo.png", "deficit_buildout.png", "losses.png"}


def test_the_first_screen_stands_alone(page):
    page.set_viewport_size({"width": 1366, "height": 768})
    for part in FRONT:
        box = page.locator(part).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] <= 768
    assert len(re.findall(r"\.(?:\s|$)", page.inner_text("#answer"))) == 3
    assert page.inner_text("#front tbody tr:last-child").split("\t")[:5] == [
        *("All farms", "189", "2,231", "1,505", "32.6")
    ]
    for words in ("WRF 4.2.2", "Fitch, TKE factor 0.25", "146 of 15 MW", "43 of 12 MW", "2020-07-06 09:00"):
        assert words in page.inner_text("#setup")


def test_the_switch_shows_one_run_in_one_case(page):
    def shown():
        return page.locator(".switch img:visible").get_attribute("alt")

    assert shown() == "Run buildout, weighted over the cases"
    page.get_by_label("nw_unstable").check()
    page.get_by_label("bravo").check()
    assert shown() == "Run bravo, case nw_unstable"
    page.keyboard.press("ArrowLeft")
    assert shown() == "Run buildout, case nw_unstable"
    assert len(set(page.eval_on_selector_all(".switch img", "images => images.map(image => image.src)"))) == 6


@pytest.mark.parametrize("width", [360, 1366])
def test_the_contents_stay_in_view_and_lead_to_their_sections(page, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.click("nav >> text=How sure")
    assert page.locator("nav").bounding_box()["y"] == pytest.approx(0, abs=1)
    assert (36 if width == 360 else -1) < page.locator("h2", has_text="How sure").bounding_box()["y"] < 200
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("(part => part.scrollWidth <= part.clientWidth)(document.querySelector('.scroll'))")


def test_figures_and_tables_are_numbered_and_their_files_linked(page, results):
    for kind, place in (("Figure", "figcaption"), ("Table", "caption")):
        numbers = page.locator(f"{place} .number").all_text_contents()
        assert numbers == [f"{kind} {n + 1}." for n in range(page.locator(place).count())]
    links = page.eval_on_selector_all("main a", "links => links.map(link => link.getAttribute('href'))")
    assert {"losses.csv", "figures/losses.png"} < set(links)
    assert all((results.out / link).is_file() for link in links)
    prose = " ".join(page.locator("main p:not(.source), main li").all_text_contents())
    assert not re.findall(r"\S*(?:`|--\w|\.(?:csv|nc|yaml)|/\w+/)\S*", prose)


def test_the_first_printed_page_stands_alone(page, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    page.pdf(path=tmp_path / "report.pdf", format="Letter")
    text = subprocess.run(["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, text=True).stdout
    first, *others, _ = (" ".join(sheet.split()) for sheet in text.split("\f"))
    for words in ("32.6%", "Figure 1.", "Table 1.", "TKE factor 0.25", f"Page 1 of {1 + len(others)}"):
        assert words in first
    assert "The frames stand for 24 hours" in " ".join(others)


def test_a_warning_keeps_its_finding_and_loses_its_paths(tmp_path):
    study = make_study(tmp_path)
    run(study)
    shutil.rmtree(tmp_path / "farms")
    purged = run(study)
    report = (purged.out / "report.html").read_text()
    assert any(str(tmp_path) in warning for warning in purged.warnings) and tmp_path.name not in report
    assert "The run farms: 3 files of 3 no longer on disk" in report and "delete" not in report

"""Make the manual's pictures again, and execute its notebook: python docs/_site/pictures.py

The pictures are what the pages' own commands draw. It needs Chromium, and the extras dev, pywake and
notebook. Given the --basetemp of a run of tests/test_manual.py, it does not run the pages again.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import numpy as np
import pyogrio
import rasterio
import rasterio.warp
import shapely
from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parents[1]
WIDTH = 1100  # pixels
PICTURES = {
    "tutorial": {
        "layout": "layout/figures/layout",
        "domains": "runs/figures/domains",
        "wakes": "results/figures/deficit_buildout",
        "split": "results/figures/loss_split",
        "section": "results/figures/section",
        "losses": "results/figures/losses",
        "turbines": "results/figures/turbine_efficiency",
        "recovery": "results/figures/recovery",
        "profiles": "results/figures/profiles",
        "report": "report",
        "export": "export",
    },
    "figures": {"own-figure": "paper"},
    "layouts": {"recipe": "mixed/figures/layout"},
    "flow_cases": {"flowcases": "flowcases/figures/rose"},
    "spacing": {"spacing": "sweep/figures/spacing", "flow-map": "sweep/figures/flow_map"},
    "resource": {"resource": "resource/figures/distribution"},
    "validation": {"validation": "validation/figures/validation_series_*"},
}


def photograph_report(folder):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1280, "height": 860})
        page.goto((folder / "results/report.html").as_uri())
        page.screenshot(path=folder / "report.png")


def draw_export(folder):
    """The exported files over each other, as GDAL reads them."""
    figure, axes = plt.subplots(figsize=(6, 4.6), layout="constrained")
    with rasterio.open(folder / "export/geotiff/deficit_percent_buildout_nw_unstable.tif") as layer:
        rows, columns = np.indices(np.add(layer.shape, 1))
        x, y = layer.transform * (columns.ravel(), rows.ravel())
        lon, lat = np.reshape(rasterio.warp.transform(layer.crs, "EPSG:4326", x, y), (2, *rows.shape))
        figure.colorbar(axes.pcolormesh(lon, lat, layer.read(1), cmap="Blues", vmin=0), label=layer.units[0])
        axes.set_title(layer.descriptions[0], fontsize=10)
        axes.set_aspect(1 / np.cos(np.radians(lat.mean())))
    for name, case, colour in (
        ("wakes", "nw_unstable", "C1"),
        ("farms", "all", "k"),
        ("turbines", "all", "k"),
    ):
        where = f"\"case\" = '{case}' AND run = 'buildout'"
        shapes = shapely.from_wkb(pyogrio.raw.read(folder / f"export/geojson/{name}.geojson", where=where)[2])
        if name == "turbines":
            axes.scatter(*shapely.get_coordinates(shapes).T, s=2, color=colour, label=f"{name}.geojson")
        for number, ring in enumerate(shapely.get_rings(shapely.get_parts(shapes))):
            axes.plot(*ring.xy, color=colour, linewidth=1, label=None if number else f"{name}.geojson")
    axes.legend(fontsize=8)
    figure.savefig(folder / "export.png", dpi=130)


def execute_notebook(folder):
    notebook = nbformat.read(DOCS / "notebook.ipynb", 4)
    nbclient.execute(notebook, cwd=folder, record_timing=False)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # What libraries write to standard error names this machine's paths.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, DOCS / "notebook.ipynb")


def redraw(work):
    for page, pictures in PICTURES.items():
        folder = work / f"test_page_{page}_md_0"
        if page == "tutorial":
            photograph_report(folder)
            draw_export(folder)
        for name, source in pictures.items():
            image = Image.open(min(folder.glob(f"{source}.png"))).convert("RGB")
            image.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
            image.quantize(256, dither=Image.Dither.NONE).save(DOCS / f"images/{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(sys.argv[1] if sys.argv[1:] else f"{scratch}/pages")
        if not sys.argv[1:]:
            tests = f"{DOCS.parent}/tests/test_manual.py::test_page"
            subprocess.run([sys.executable, "-m", "pytest", tests, "--basetemp", work], check=True)
        redraw(work)
        execute_notebook(scratch)

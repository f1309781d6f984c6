"""Figures are saved by short cuts, which must give what the plain ways give."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pypdfium2
import pytest
from matplotlib.figure import Figure
from PIL import Image

from wrfpost.core.pictures import picture_of_pdf, save_png
from wrfpost.plots.drawing import Drawing, Look
from wrfpost.plots.painter import paint
from wrfpost.plots.studio import Job
from wrfpost.plots.style import write_figure


def pixels(path):
    return np.asarray(Image.open(path).convert("RGB")).astype(int)


def chart():
    figure = Figure(figsize=(4, 3))
    axes = figure.subplots()
    axes.pcolormesh(np.arange(12).reshape(3, 4), rasterized=True)
    axes.set_title("Deficit (%)")
    return figure


@pytest.mark.parametrize("mode", ["RGB", "P"])
def test_pillow_reads_back_every_pixel_and_the_resolution(tmp_path, mode):
    values = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)
    picture = Image.fromarray(values)
    save_png(picture if mode == "RGB" else picture.quantize(), tmp_path / "a.png", 300)
    with Image.open(tmp_path / "a.png") as image:
        assert image.mode == mode
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        image.verify()
    np.testing.assert_array_equal(pixels(tmp_path / "a.png"), values)


def test_the_picture_of_the_pdf_is_the_one_that_matplotlib_draws(tmp_path):
    write_figure(chart(), [tmp_path / "both.png", tmp_path / "both.pdf"], 150)
    write_figure(chart(), [tmp_path / "alone.png"], 150)
    from_pdf, drawn = pixels(tmp_path / "both.png"), pixels(tmp_path / "alone.png")
    assert from_pdf.shape == drawn.shape == (450, 600, 3)
    # Only the edges of letters, lines and cells may differ.
    assert (from_pdf == drawn).all(axis=-1).mean() > 0.95


def test_a_coarse_pdf_leaves_the_picture_in_the_report_sharp(tmp_path):
    write_figure(chart(), [tmp_path / "a.pdf"], 30, tmp_path / "beside.png")
    write_figure(chart(), [], 30, tmp_path / "alone.png")
    np.testing.assert_array_equal(pixels(tmp_path / "beside.png"), pixels(tmp_path / "alone.png"))


def test_a_bar_of_no_height_leaves_no_line(tmp_path):
    figure = Figure(figsize=(2, 2))
    axes = figure.subplots()
    axes.bar([0], [1], color="#0000ff")
    axes.bar([0], [0], bottom=1, color="#ff0000")
    write_figure(figure, [tmp_path / "a.png", tmp_path / "a.pdf"], 100)
    red, green, blue = pixels(tmp_path / "a.png").T
    assert (blue > green).any()
    assert not (red > green).any()


@pytest.mark.parametrize("heading", ["Kriegers Flak, 1.5 m/s", "Ørsted's Ålborg"])
def test_a_shared_cut_of_the_font_shows_and_spells_the_same(tmp_path, heading):
    rose = pd.DataFrame({"direction_deg": [0, 180], "speed_from_ms": 0, "frequency_percent": 50})
    drawing = Drawing.of("rose.rose_figure", {"fit": rose}, heading=heading)
    own, shared = (Job(drawing, Look(), (tmp_path / f"{n}.pdf",), tmp_path / f"{n}.png") for n in "ab")
    paint(own)
    painter = [sys.executable, "-m", "wrfpost.plots.painter", "1"]
    done = subprocess.run(painter, input=pickle.dumps(shared) + pickle.dumps(None), capture_output=True)
    assert done.stdout == b"y"
    first, second = (job.files[0].read_bytes() for job in (own, shared))
    assert picture_of_pdf(first, 100).tobytes() == picture_of_pdf(second, 100).tobytes()
    assert heading in pypdfium2.PdfDocument(second)[0].get_textpage().get_text_bounded()


def test_remembered_texts_are_told_apart_by_size_weight_turn_place_and_format(tmp_path):
    script = """
import sys
from pathlib import Path
from matplotlib.figure import Figure
from wrfpost.plots.shortcuts import take_shortcuts
from wrfpost.plots.style import style, write_figure

looks = [{}, {"size": 14}, {"weight": "bold"}, {"family": "DejaVu Serif"}, {"rotation": 40}, {"ha": "left"}]
looks += [{"va": "top"}, {"rotation": 40, "rotation_mode": "anchor"}, {"ma": "left"}, {"linespacing": 2}]
for name in ("plain", "quick"):
    for number, (ending, dpi) in enumerate([("pdf", 100), ("png", 72), ("png", 150)]):
        with style():
            figure = Figure(figsize=(8, 2))
            for place, look in enumerate(looks, 1):
                figure.text(place / 11, 0.5, "AVAWAY\\n1", **{"ha": "right"} | look)
            stem = Path(sys.argv[1], f"{name}{number}")
            write_figure(figure, {stem.with_suffix(f".{ending}"), stem.with_suffix(".png")}, dpi)
    take_shortcuts()
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    for number in range(3):
        plain, quick = (pixels(tmp_path / f"{name}{number}.png") for name in ("plain", "quick"))
        np.testing.assert_array_equal(plain, quick)

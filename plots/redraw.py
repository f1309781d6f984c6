"""Redraw the gallery from the built-in sample: python plots/redraw.py"""

import tempfile
from pathlib import Path

from PIL import Image

import wrfpost

GALLERY = {"deficit_buildout": "wakes", "section": "section", "loss_split": "split"}

with tempfile.TemporaryDirectory() as folder:
    figures = wrfpost.run_demo(folder).out / "figures"
    for figure, name in GALLERY.items():
        image = Image.open(figures / f"{figure}.png").convert("RGB")
        image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(
            Path(__file__).with_name(f"{name}.png"), optimize=True
        )

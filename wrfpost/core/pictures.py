"""A figure's picture: made and saved quickly, or made small enough to put many in one page."""

import contextlib
import struct
import threading
from pathlib import Path

import deflate
import numpy as np
from PIL import Image

_STEP = 4  # Pillow tells no two colours apart that are closer than this
_USUAL_COLOURS = 1 << 15  # Counting takes the longer, the more colours it must have room for.
_POINTS_PER_INCH = 72
_METRES_PER_INCH = 0.0254
_RGB, _INDEXED = 2, 3  # PNG's colour types
_pdfium_lock = threading.Lock()  # It is not safe in threads.


def picture_of_pdf(pdf: bytes, dpi: float) -> Image.Image:
    """The first page, in RGB."""
    import pypdfium2

    with _pdfium_lock, contextlib.closing(pypdfium2.PdfDocument(pdf)) as document:
        # A hair smaller, since sizes are rounded up to whole pixels.
        scale = dpi / _POINTS_PER_INCH * (1 - 1e-6)
        bitmap = document[0].render(scale=scale, rev_byteorder=True, prefer_bgrx=True)
        with contextlib.closing(bitmap):
            return bitmap.to_pil().convert("RGB")


def save_png(image: Image.Image, path: Path, dpi: float) -> None:
    """Save a picture in RGB, or with a palette. Pillow takes three times as long."""
    # Each row starts with the number of its filter. Flat colours pack best with 0, which is none.
    rows = np.pad(np.asarray(image).reshape(image.height, -1), ((0, 0), (1, 0)))
    palette = image.getpalette()
    per_metre = round(dpi / _METRES_PER_INCH)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *image.size, 8, _INDEXED if palette else _RGB, 0, 0, 0),
        *([b"PLTE" + bytes(palette)] if palette else []),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + deflate.zlib_compress(rows.data, 5),
        b"IEND",
    )
    framed = ((len(chunk) - 4).to_bytes(4) + chunk + deflate.crc32(chunk).to_bytes(4) for chunk in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))


def in_few_colours(image: Image.Image) -> Image.Image:
    """An RGB picture in its 256 commonest colours. So each level of a colour scale stays as it is."""
    commonest: dict[tuple[int, ...], tuple[int, ...]] = {}
    # Every other row and column is enough to count by.
    sample = image.resize((-(-image.width // 2), -(-image.height // 2)), Image.Resampling.NEAREST)
    counts = sample.getcolors(_USUAL_COLOURS) or sample.getcolors(sample.width * sample.height) or []
    for _, colour in sorted(counts, reverse=True):
        assert isinstance(colour, tuple)
        commonest.setdefault(tuple(part - part % _STEP for part in colour), colour)
        if len(commonest) == 256:
            break
    palette = Image.new("P", (1, 1))
    palette.putpalette([part for colour in commonest for part in colour])
    small = image.quantize(palette=palette, dither=Image.Dither.NONE)
    small.putpalette([part for colour in commonest.values() for part in colour])
    return small

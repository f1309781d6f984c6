"""Making a figure's picture small enough to put many in one page."""

from PIL import Image

_STEP = 4  # Pillow tells no two colours apart that are closer than this
_USUAL_COLOURS = 1 << 15  # Counting takes the longer, the more colours it must have room for.


def in_few_colours(image: Image.Image) -> Image.Image:
    """An RGB picture in its 256 commonest colours. So each level of a colour scale stays as it is."""
    commonest: dict[tuple[int, ...], tuple[int, ...]] = {}
    counts = image.getcolors(_USUAL_COLOURS) or image.getcolors(image.width * image.height) or []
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

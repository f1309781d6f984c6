"""Maps: a coast without a network, and each name at its own outline."""

import numpy as np
import pyproj
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageColor

from wrfpost.core.ground import Ground
from wrfpost.core.pictures import in_few_colours
from wrfpost.plots.basemap import LAND, Basemap, with_room
from wrfpost.plots.field_maps import map_figure
from wrfpost.plots.panels import Panel, Scale, Scene


def basemap(crs, extent, inches=5):
    figure = Figure(figsize=(inches, inches), dpi=100)
    FigureCanvasAgg(figure)
    return Basemap(figure.add_axes((0, 0, 1, 1)), crs, extent, inches)


@pytest.mark.parametrize(
    ("crs", "half", "land", "water"),
    [
        (Ground(41.3, -70.6).crs, 6e4, [(41.39, -70.62), (41.68, -70.45)], [(41.1, -70.6), (41.5, -70.3)]),
        (Ground(44, -86).crs, 4e5, [(43.5, -84.5), (43.5, -89)], [(43.5, -87.1), (45, -82.6)]),  # lakes
        (Ground(70, 180).crs, 4e5, [(68.3, 178), (68, -179)], [(70.1, 179), (70.1, -178)]),
        (pyproj.CRS("+proj=stere +lat_0=90 +lon_0=0"), 3e6, [(74, -40), (68, 100)], [(88, 10), (72, 4)]),
        (
            pyproj.CRS("+proj=stere +lat_0=-90 +lon_0=0"),
            3e6,
            [(-80, 90), (-80, 10)],
            [(-66, -30), (-67, -150)],
        ),
    ],
)
def test_land_is_where_an_atlas_has_it(crs, half, land, water):
    panel = basemap(crs.to_wkt(), (-half, half, -half, half))
    panel.land()
    panel.axes.figure.canvas.draw()
    pixels = np.asarray(panel.axes.figure.canvas.buffer_rgba())[::-1, :, :3]

    def colour(lat, lon):
        x, y = panel.axes.transData.transform(pyproj.Proj(crs)(lon, lat)).round().astype(int)
        return tuple(np.median(pixels[y - 2 : y + 3, x - 2 : x + 3], axis=(0, 1)))

    assert [colour(*place) for place in land] == [ImageColor.getrgb(LAND)] * len(land)
    assert [colour(*place) for place in water] == [(255, 255, 255)] * len(water)


def test_a_map_of_open_sea_gets_a_locator_beside_what_it_shows():
    crs, extent = Ground(55, 4).crs.to_wkt(), (-2e4, 2e4, -2e4, 2e4)
    panel = basemap(crs, with_room(crs, extent))
    panel.locator()
    panel.axes.figure.canvas.draw()
    (inset,) = panel.axes.child_axes
    assert inset.patches and inset.bbox.x0 >= panel.axes.transData.transform((2e4, 0))[0] - 1
    cells = np.linspace(-2e4, 2e4, 5)
    figure = map_figure(Scene(crs, cells, cells), [Panel("", np.eye(5))], Scale("", "amount"))
    assert [bool(axes.patches) for axes in figure.axes if axes.get_label() == "<locator>"] == [True]
    assert with_room(Ground(41.3, -70.6).crs.to_wkt(), extent) == extent


def test_each_name_is_inside_its_own_outline_or_led_to_it():
    # Slanting strips, whose bounding boxes overlap; a ring round a second farm; and a crowd of specks.
    shapes = {
        f"OCS-A 05{n}0": shapely.Polygon([(8 * n, 0), (8 * n + 8, 0), (8 * n + 48, 45), (8 * n + 40, 45)])
        for n in range(4)
    }
    shapes["Core"] = shapely.Point(25, 75).buffer(9)
    shapes["Ring"] = shapely.Point(25, 75).buffer(21) - shapes["Core"]
    shapes |= {f"Speck {n}": shapely.box(70 + n, 70, 71 + n, 71) for n in range(5)}
    panel = basemap(None, (0, 100, 0, 100))
    panel.names(shapes)
    to_map = panel.axes.transData.inverted()
    boxes = {}
    for text in panel.axes.texts:
        name = text.get_text().replace("\n", " ")
        boxes[name] = shapely.box(*text.get_window_extent().transformed(to_map).extents)
        holders = [
            other for other, shape in shapes.items() if shape.contains(shapely.Point(text.get_position()))
        ]
        if name.startswith("Speck"):
            leaders = [line.get_xydata() for line in panel.axes.lines]
            ends = [end for start, end in leaders if boxes[name].distance(shapely.Point(start)) < 1]
            assert not holders and any(shapes[name].contains(shapely.Point(end)) for end in ends)
        else:
            assert holders == [name]
    assert boxes.keys() == shapes.keys()
    specks = [box for name, box in boxes.items() if name.startswith("Speck")]
    assert shapely.union_all(specks).area == pytest.approx(sum(box.area for box in specks))


def test_names_that_have_no_room_are_counted():
    panel = basemap(None, (0, 100, 0, 100), inches=1.5)
    panel.names({f"A long name {n}": shapely.Point(50 + n / 10, 50).buffer(1) for n in range(40)})
    *names, note = (text.get_text() for text in panel.axes.texts)
    assert note == f"No room for {40 - len(names)} names"


def test_a_picture_in_a_report_keeps_the_steps_of_its_scale():
    pixels = np.random.default_rng(0).integers(0, 256, (100, 100, 3), dtype=np.uint8)
    steps = [(255, 255, 255), (250, 251, 255), (222, 235, 247), (215, 230, 245), (8, 48, 107)]
    pixels[:50] = np.repeat(steps, 10, axis=0)[:, None]
    small = in_few_colours(Image.fromarray(pixels))
    assert small.mode == "P" and (np.asarray(small.convert("RGB"))[:50] == pixels[:50]).all()

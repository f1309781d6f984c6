"""Where names go on a map: each inside its own outline, or else in the open with a line that leads to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import affinity

_MOST_COVERED = 0.45  # of a farm, by its own name
_GAPS = (0.3, 1.2, 2.5, 4, 6, 9)  # between a shape and its name, in heights of a line of text
_BEARINGS = np.radians([0, 180, 90, 270, 45, 315, 135, 225, 22, 338, 68, 292, 112, 248, 158, 202])


class Name(NamedTuple):
    """A text with its middle at (x, y). `leader` runs from there to inside its shape."""

    text: str
    x: float
    y: float
    angle: float = 0.0
    leader: np.ndarray | None = None


def _box(x: float, y: float, size: tuple[float, float], angle: float = 0) -> shapely.Geometry:
    box = shapely.box(x - size[0] / 2, y - size[1] / 2, x + size[0] / 2, y + size[1] / 2)
    return affinity.rotate(box, angle) if angle else box


def _heart(shape: shapely.Geometry) -> shapely.Point:
    """A point deep inside a shape: its centroid, unless another lies much farther from the edge."""
    if not shape.area:
        return shape.centroid
    radius = shapely.maximum_inscribed_circle(shape, np.sqrt(shape.area) / 50)
    is_deep = shape.contains(shape.centroid) and shape.boundary.distance(shape.centroid) > 0.8 * radius.length
    return shape.centroid if is_deep else shapely.get_point(radius, 0)


def _long_axis(shape: shapely.Geometry) -> float:
    """In degrees from the horizontal, so that a text along it is never upside down."""
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(shape)), axis=0)
    dx, dy = sides[np.hypot(*sides.T).argmax()]
    return float(90 - (90 - np.degrees(np.arctan2(dy, dx))) % 180)


def _wordings(text: str) -> Iterator[str]:
    """A name on one line, and on two."""
    yield text
    if spaces := [place for place, letter in enumerate(text) if letter == " "]:
        cut = min(spaces, key=lambda place: abs(place - len(text) / 2))
        yield f"{text[:cut]}\n{text[cut + 1 :]}"


def _inside(text: str, shape: shapely.Geometry, size_of: Callable) -> tuple[Name, shapely.Geometry] | None:
    heart = _heart(shape)
    for angle in (0, _long_axis(shape)) if shape.area else ():
        for wording in _wordings(text):
            box = _box(heart.x, heart.y, size_of(wording), angle)
            if box.area < _MOST_COVERED * shape.area and shape.contains(box):
                return Name(wording, heart.x, heart.y, angle), box
    return None


def _outside(
    text: str, shape: shapely.Geometry, size: tuple[float, float], frame: shapely.Geometry, taken: Mapping
) -> tuple[Name, list[shapely.Geometry]] | None:
    """The nearest free place. If it can, its line crosses no other shape."""
    heart = np.array(_heart(shape).coords[0])
    headings = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])
    rays = shapely.linestrings([[heart, heart + frame.length * heading] for heading in headings])
    exits = [shapely.get_coordinates(part) for part in shapely.intersection(rays, shape)]
    reach = np.array([np.hypot(*(points - heart).T).max(initial=0) for points in exits])
    to_edge = (np.array(size) / 2 / np.maximum(np.abs(headings), 1e-9)).min(axis=1)
    near = (reach + size[1] * np.array(_GAPS)[:, None])[..., None] * headings + heart
    middles = (near + to_edge[:, None] * headings).reshape(-1, 2)
    near = near.reshape(-1, 2)
    boxes = shapely.box(*(middles - np.array(size) / 2).T, *(middles + np.array(size) / 2).T)
    lines = shapely.linestrings(np.stack([near, np.broadcast_to(heart, near.shape)], axis=1))
    is_free = shapely.contains(frame, boxes) & ~shapely.intersects(shape, boxes)
    cost = np.arange(len(boxes), dtype=float)
    for kind, shapes in taken.items():
        tree = shapely.STRtree([other for other in shapes if other is not shape])
        is_free[tree.query(boxes, "intersects")[0]] = False
        np.add.at(cost, tree.query(lines, "intersects")[0], 40 if kind == "shapes" else 200)
    if not is_free.any():
        return None
    best = np.where(is_free, cost, np.inf).argmin()
    x, y = middles[best]
    return Name(text, x, y, 0, np.array([near[best], heart])), [boxes[best], lines[best]]


def place_names(
    shapes: Sequence[tuple[str, shapely.Geometry]],
    extent: tuple[float, ...],
    size_of: Callable[[str], tuple[float, float]],
    obstacles: Sequence[shapely.Geometry] = (),
) -> tuple[list[Name], int]:
    """The names of the shapes that are in view, and a count of those for which there is no room."""
    frame = shapely.box(extent[0], extent[2], extent[1], extent[3])
    seen = [(text, shapely.make_valid(shape) & frame) for text, shape in shapes]
    seen = sorted((each for each in seen if not each[1].is_empty), key=lambda each: -each[1].area)
    taken = {"shapes": [shape for _, shape in seen], "names": list(obstacles)}
    names, waiting = [], []
    for text, shape in seen:
        fitted = _inside(text, shape, size_of)
        if fitted and not shapely.intersects(fitted[1], taken["names"]).any():
            names.append(fitted[0])
            taken["names"].append(fitted[1])
        else:
            waiting.append((text, shape))
    for text, shape in waiting:
        if found := _outside(text, shape, size_of(text), frame, taken):
            names.append(found[0])
            taken["names"] += found[1]
    return names, len(seen) - len(names)

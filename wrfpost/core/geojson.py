"""GeoJSON as wrfpost writes it: a feature to a line, under a format version."""

import json
from collections.abc import Iterable
from typing import Any

from wrfpost.core.version import FORMAT_VERSION


def feature_collection(features: Iterable[tuple[dict[str, Any], dict[str, Any]]]) -> str:
    """The text of a file, from each feature's properties and geometry."""
    lines = (
        json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}, ensure_ascii=False)
        for properties, geometry in features
    )
    head = f'{{"type": "FeatureCollection", "format_version": {FORMAT_VERSION}, "features": [\n'
    return head + ",\n".join(lines) + "\n]}\n"

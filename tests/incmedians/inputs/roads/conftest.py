import math
from xml.sax.saxutils import quoteattr

import pandas as pd
import pytest

import incmedians as im

KM = 180 / math.pi / 6371.0088  # in degrees, at the equator
EAST = 30  # degrees; places near 0, 0 would get a note


def tag_elements(tags):
    """From 'key=value, key=value'."""
    pairs = (tag.split("=") for tag in tags.split(", ") if tag)
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)


def osm(ways, nodes=None, head=""):
    """Each way is its tags and its points, in km east and north. `nodes` gives the tags of some points."""
    nodes = nodes or {}
    ids = {point: n for n, point in enumerate(dict.fromkeys(point for _, *points in ways for point in points), 1)}
    lines = [
        f'<node id="{n}" lon="{EAST + x * KM:.7f}" lat="{y * KM:.7f}">{tag_elements(nodes.get((x, y), ""))}</node>'
        for (x, y), n in ids.items()
    ]
    for n, (tags, *points) in enumerate(ways, 1):
        lines.append(
            f'<way id="{n}">' + "".join(f'<nd ref="{ids[p]}"/>' for p in points) + f"{tag_elements(tags)}</way>"
        )
    return "\n".join([f'<osm version="0.6">{head}', *lines, "</osm>"])


def places(**points):
    return pd.DataFrame(
        [(name, EAST + x * KM, y * KM) for name, (x, y) in points.items()], columns=["id", "lon", "lat"]
    )


@pytest.fixture
def along(tmp_path):
    """Reads places with the roads of an extract, which is given as its ways or as the file's content."""
    pytest.importorskip("osmium")

    def along(extract, table, travel="walk", **options):
        content = osm(extract) if isinstance(extract, list) else extract
        (tmp_path / "map.osm").write_bytes(content.encode() if isinstance(content, str) else content)
        return im.read(table, roads=tmp_path / "map.osm", travel=travel, **options)

    return along

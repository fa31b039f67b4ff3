"""What the report's map and the figure's are made of."""

import sys

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from pytest import approx

import incmedians as im
from incmedians.core.territory import Places
from incmedians.instance import territory_of, with_geography
from incmedians.output import ground, layout, plots, report, scene, shore

LAND = [[100, 60], [-100, 40], [20, 0], [135, -25], [-60, -10], [-178, 67.5], [178, 67.5], [0, -89.9], [-40, 75]]
SEA = [[-150, 0], [-30, 30], [80, -30], [180, 0], [0, 90], [51, 42], [18, 35]]


def on_globe(points):
    return im.Instance.from_points(points, metric="great-circle")


def mapped(instance):
    drawn = layout.layout(territory_of(instance), ())
    return drawn, ground.ground(territory_of(instance), drawn)


def winding(lines, point):
    angles = (np.unwrap(np.arctan2(*(ring - point).T[::-1])) for ring in np.split(lines.points, lines.starts[1:]))
    return round(sum(angle[-1] - angle[0] for angle in angles) / (2 * np.pi))


@pytest.mark.parametrize("place", LAND + SEA)
def test_a_small_map_knows_land_from_sea_wherever_its_antipode_is(place):
    drawn, below = mapped(on_globe([place]))
    territory = below.layers["land"]
    assert (winding(territory, drawn.customers[0]) if len(territory.sizes) else 0) == (place in LAND) and len(
        territory.points
    ) < 2000


@pytest.mark.parametrize("middle", [[0, 0], [-64, -33], [170.5, -38.7]])  # antipodes at sea, on land and by a coast
def test_so_does_a_map_of_the_world(middle):
    drawn, below = mapped(on_globe(LAND + SEA + [middle] * 2000))
    near = np.hypot(*drawn.customers[:16].T) < 0.99 * layout.RIM_KM
    found = np.array([winding(below.layers["land"], point) for point in drawn.customers[:16]])
    assert (found == [1] * len(LAND) + [0] * len(SEA))[near].all() and near.sum() > 13
    assert all(len(lines.points) <= ground.MOST_POINTS[name] for name, lines in below.layers.items())


def test_a_coast_at_the_antipode_does_not_cut_across_the_map():
    past = ground.Lines.of([layout.RIM_KM * np.array([[1.0, 0], [-0.8, 0.6]])])
    bent = ground._round_the_rim(past)
    assert np.hypot(*(bent.points[1:] + bent.points[:-1]).T / 2).min() > 0.99 * layout.RIM_KM
    assert list(bent.sizes) == [len(bent.points)]


def test_a_border_is_where_two_countries_meet():
    drawn, below = mapped(on_globe([[-110, 49], [-110, 45], [-124.1, 44]]))
    border, inland, coast = (np.hypot(*(below.layers["borders"].points - at).T).min() for at in drawn.customers)
    assert border < 20 and inland > 400 and coast > 400


def test_lengths_are_true_far_from_the_middle():
    instance = on_globe([[60, 0], [60.01, 0], [0, 0], [-60, 0]])
    a, b, *_ = mapped(instance)[0].customers
    assert (b - a)[0] * layout.km_across(a) == approx(instance.distances()[0, 1], rel=1e-3)


def test_projected_places_meet_their_outlines_and_roads(monkeypatch):
    pytest.importorskip("pyproj")
    xy = np.array([[500_000.0, 0], [501_000, 1_000]])  # the first is at 33° east on the equator
    road = np.array([[33, 0], [33.001, 0.002]])
    places = Places(xy, xy, False, "EPSG:32636")
    instance = with_geography(im.Instance.from_points(xy), places=places, outlines=(xy,), roads=(road, road + 5))
    drawn, below = mapped(instance)
    assert list(below.layers) == ["outlines", "roads"] and "OpenStreetMap" in below.credit
    assert below.layers["outlines"].points == approx(drawn.customers) and list(below.layers["roads"].sizes) == [2]
    assert below.layers["roads"].points[0] == approx(drawn.customers[0], abs=1e-6)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert mapped(instance)[1].layers["outlines"].points == approx(xy)


def test_of_too_many_roads_the_first_are_kept(monkeypatch):
    monkeypatch.setitem(ground.MOST_POINTS, "roads", 500)
    roads = tuple(np.linspace([0, y], [0.1, y], 100) for y in np.linspace(0, 0.1, 50))
    drawn, below = mapped(with_geography(on_globe([[0, 0], [0.1, 0.1]]), roads=roads))
    kept = below.layers["roads"]
    assert below.lacks_roads and len(kept.sizes) == 10 and len(kept.points) <= 500
    assert kept.points[0] == approx(drawn.customers[0]) and kept.points[:, 1].max() < 0


@pytest.mark.parametrize("seed", range(5))
def test_a_history_gives_back_every_step(seed):
    rng = np.random.default_rng(seed)
    steps = [rng.integers(3, size=40)]
    for site in range(3, 9):
        steps.append(np.where(rng.random(40) < 0.3, site, steps[-1]))
    groups = scene.history(steps, 40, 8)
    at = groups.leaf
    for k in reversed(range(len(steps))):
        at = np.where(groups.step[at] > k, groups.parent[at], at)
        assert (groups.site[at] == steps[k]).all()


def test_the_page_grows_with_the_steps_and_not_with_their_square():
    instance = im.Instance.from_points(np.random.default_rng(0).random((120, 2)))
    plans = (im.incremental_medians(instance, k, method="greedy", gap=0.5) for k in (25, 100))
    few, many = (len(report.page(plan).split('id="scene"')[1].split("</script>")[0]) for plan in plans)
    assert many < 4 * few


def test_neighbours_differ_in_colour():
    grid = np.random.default_rng(0).permutation(np.indices((40, 40)).reshape(2, -1).T)
    board = np.empty((40, 40), int)
    board[*grid.T] = layout.colours(grid.astype(float))
    assert np.diff(board, axis=0).all() and np.diff(board, axis=1).all()


@pytest.mark.parametrize("solve", [im.k_median, im.incremental_medians])
def test_the_figure_has_the_ground_and_shows_who_is_covered(solve, cities):
    instance = im.read(cities)
    result = solve(instance, 2, objective="coverage", within=400)
    figure = result.plot()
    axes = next(axes for axes in figure.axes if axes.get_aspect() == 1)
    dots = axes.collections[0]
    is_grey = (dots.get_facecolors()[:, :3] == to_rgb(layout.INKS["nobody"])).all(axis=1)
    sites = result.sites if solve is im.k_median else result.order
    assert 0 < is_grey.sum() == (instance.distances(sites).min(axis=1) > 400).sum()
    assert [text.get_text() for text in axes.get_legend().texts] == ["Covered: within 400 km of a site", "Not covered"]
    territory = axes.patches[0].get_path()
    rings = np.split(territory.vertices, np.flatnonzero(territory.codes == Path.MOVETO)[1:])
    assert max(Path(ring).contains_points(dots.get_offsets()).mean() for ring in rings if len(ring) > 999) > 0.9
    assert any("Natural Earth" in text.get_text() for text in axes.texts) and plots.render(figure, "png")


def test_a_coast_that_ends_at_the_edge_of_the_extract_still_parts_land_from_sea():
    pytest.importorskip("shapely")
    northwards = [np.array([[0.0, -5], [1, 0]]), np.array([[1.0, 0], [0, 5]])]  # so the land is in the west
    islet = np.array([[3.0, 0], [4, 0], [4, 1], [3, 0]])
    rings = ground.Lines.of(shore.land([*northwards, islet], np.array([[-2.0, 0]]), 20))
    assert [abs(winding(rings, point)) for point in ([-3, 2], [-15, 9], [2, 2], [3.8, 0.2], [15, -9])] == [
        1,
        1,
        0,
        1,
        0,
    ]
    assert shore.land(northwards, np.array([[3.0, 0]]), 20) == []

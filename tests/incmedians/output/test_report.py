"""The report, in a real browser."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from pytest import approx

import incmedians as im
from incmedians.instance import with_geography
from incmedians.output import layout, report, words
from tests.incmedians.inputs.roads.conftest import osm, places

HOSTILE = ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "<!--", "&amp; \"$1$\" 'x'", "plain"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SITES_OF_DOTS = "Array.from(scene.customers.leaves, (leaf) => scene.sites.names[step.siteOfGroup[leaf] - 1] ?? null)"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)):
        pytest.skip("there is no Chromium")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def opened(browser, result, tmp_path, **context):
    """The page; and, once it is closed, the check that it made no request, error or dialog."""
    (path := tmp_path / "report.html").write_text(report.page(result), encoding="utf-8")
    page, trouble = browser.new_page(offline=True, viewport={"width": 1200, "height": 1200}, **context), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or trouble.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert trouble == []


@pytest.mark.parametrize("has_coordinates", [True, False])
def test_the_slider_moves_the_map_and_the_figures(has_coordinates, browser, tmp_path):
    customers, sites = np.split(np.random.default_rng(0).random((65, 2)) * 100, [60])
    instance = im.Instance.from_points(customers, sites=sites, site_ids=HOSTILE, existing=["plain"])
    if not has_coordinates:
        instance = im.Instance.from_matrix(instance.distances(), sites=HOSTILE, existing=["plain"])
    plan, pictures = im.incremental_medians(instance), set()
    with opened(browser, plan, tmp_path) as page:
        assert (
            plan.order[0] in page.inner_text("#answer")
            and ("not a map" in page.inner_text("#caption")) != has_coordinates
        )
        assert page.is_visible("#scale") == has_coordinates and not page.is_visible("#legend")
        page.focus("#k")
        for k, step in enumerate([plan.baseline, *plan.steps]):
            page.keyboard.press("ArrowRight" if k else "Home")
            assert page.inner_text("#k-value") == page.inner_text("tr.current td >> nth=0") == str(k)
            assert page.locator("#figures dd").first.inner_text() == words.number(step.mean_distance, 3)
            assert page.locator("#loads .name").all_text_contents() == [*plan.order[:k], "plain"]
            shares = [float(text[:-1]) for text in page.locator("#loads .level").all_text_contents()]
            assert shares == approx([100 * step.loads[site] / 60 for site in (*plan.order[:k], "plain")], abs=0.051)
            drawn = page.evaluate(SITES_OF_DOTS)
            assert sorted(drawn) == sorted(plan.assignment(k).values())
            pictures.add(page.evaluate("document.getElementById('map').toDataURL()"))
        assert len(pictures) == 5 and page.locator("img").count() == 1 and page.locator("script").count() == 2
        assert page.evaluate("document.getElementById('chart').naturalWidth") > 0
        assert set(plan.order) <= set(page.locator("#steps td").all_text_contents())


@pytest.mark.parametrize(
    "solve", [im.k_median, im.k_median_curve, im.fractional_k_median, im.fractional_incremental_medians]
)
def test_other_results_get_the_parts_that_apply(solve, browser, cities, tmp_path):
    result = solve(im.read(cities), 3)
    with opened(browser, result, tmp_path) as page:
        assert page.locator("#steps tbody tr").count() >= 3
        assert page.locator("#loads li").count() >= (0 if solve is im.k_median_curve else 3)
        assert page.locator("#k").is_visible() == (solve is im.fractional_incremental_medians)


def colour_at(page, x, y):
    """Read from a copy, since Chromium complains of many reads from one canvas."""
    read = """([x, y]) => {
        const pen = sheet({ width: 1, height: 1 });
        pen.drawImage($("map"), -Math.floor(x), -Math.floor(y));
        return [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)];
    }"""
    return np.array(page.evaluate(read, [float(x), float(y)])) / 255


def pixels_of_sites(page):
    """Once the map has come to rest."""
    page.evaluate("async () => { do await new Promise(requestAnimationFrame); while (settling); }")
    return {name: np.array(at) for name, *at in page.evaluate("step.open.map(({ name, x, y }) => [name, x, y])")}


@pytest.fixture(scope="module")
def across_the_date_line():
    """On Fiji's two main islands, and on Taveuni beyond the 180th meridian."""
    places = {"Viti": [178.0, -17.8], "Vanua": [179.2, -16.62], "Taveuni": [-179.95, -16.8]}
    return im.k_median(im.Instance.from_points(list(places.values()), ids=list(places), metric="great-circle"), 3)


def test_land_and_sea_lie_right_across_the_date_line(across_the_date_line, browser, tmp_path):
    with opened(browser, across_the_date_line, tmp_path) as page:
        at = pixels_of_sites(page)
        assert at["Viti"][0] < at["Vanua"][0] < at["Taveuni"][0] and at["Vanua"][1] < at["Viti"][1]
        assert colour_at(page, *at["Viti"] + [25, 10]) == approx(to_rgb(layout.INKS["paper"]))
        assert colour_at(page, at["Taveuni"][0], at["Viti"][1]) == approx(to_rgb(layout.INKS["sea"]))
        assert page.inner_text("#credit") == "Coasts and borders: Natural Earth"


def test_mouse_keys_and_fingers_move_the_map_and_the_scale_stays_true(across_the_date_line, browser, tmp_path):
    km = across_the_date_line.instance.distances(["Taveuni"])[0, 0]
    with opened(browser, across_the_date_line, tmp_path, has_touch=True) as page:
        frame, touch = page.locator("#map").bounding_box(), page.context.new_cdp_session(page)
        corner, labels = np.array([frame["x"], frame["y"]]), set()

        def view():
            """The pixel of one site, and the pixels between two, which the scale bar has to turn into their km."""
            at, (number, unit) = pixels_of_sites(page), page.inner_text("#scale").split()
            span, bar = np.hypot(*at["Viti"] - at["Taveuni"]), page.locator("#scale").bounding_box()["width"]
            assert unit == "km" and span / bar * int(number) == approx(km, rel=0.01)
            labels.add(number)
            return [*at["Vanua"], span]

        def fingers(kind, *points):
            points = [{"x": corner[0] + x, "y": corner[1] + y} for x, y in points]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        first = x, y, span = view()
        page.mouse.move(*corner + first[:2])
        page.mouse.wheel(0, -150)
        page.evaluate("async () => { while (camera.fitted) await new Promise(requestAnimationFrame); }")
        assert view() == approx([x, y, 1.6 * span], abs=1.5)
        page.mouse.down()
        page.mouse.move(*corner + first[:2] + [-40, 30], steps=3)
        page.mouse.up()
        assert view() == approx([x - 40, y + 30, 1.6 * span], abs=1.5)
        page.keyboard.press("ArrowRight")
        assert view() == approx([x - 120, y + 30, 1.6 * span], abs=1.5)
        page.keyboard.press("+")
        assert view()[2] == approx(1.6**2 * span)
        page.click("#zoom-out")
        assert view()[2] == approx(1.6 * span)
        page.click("#zoom-home")
        assert view() == approx(first)
        fingers("touchStart", (x - 30, y), (x + 30, y))
        fingers("touchMove", (x - 90, y), (x + 90, y))
        fingers("touchEnd")
        assert view() == approx([x, y, 3 * span], abs=3)
        page.click("#loads button:has-text('Vanua')")
        assert view()[:2] == approx([frame["width"] / 2, frame["height"] / 2], abs=1) and len(labels) > 1


def test_the_map_shows_who_is_covered_at_each_step(browser, tmp_path):
    line = [[0, 0], [3, 0], [4, 0], [10, 0], [12, 0]]  # the second is at exactly that distance
    instance = im.Instance.from_points(line, [50, 4, 3, 2, 1], sites=[[0, 0], [10, 0]], site_ids=["west", "east"])
    goal = {"objective": "coverage", "within": 3}
    with opened(browser, im.incremental_medians(instance, **goal), tmp_path) as page:
        assert page.locator("#legend li").all_text_contents() == ["Covered: within 3 of a site", "Not covered"]
        assert page.evaluate(SITES_OF_DOTS) == ["west", "west", None, "east", "east"]
        west, east = pixels_of_sites(page).values()

        def grey():
            return [x for x in (3, 4, 12) if np.ptp(colour_at(page, *west + (east - west) * x / 10)) < 0.05]

        assert grey() == [4]
        page.press("#k", "Home")
        assert grey() == [4, 12] and page.inner_text("#loads .level") == "90.0%"
    with opened(browser, im.fractional_k_median(instance, 1, **goal), tmp_path) as page:
        assert not page.is_visible("#legend")


def test_the_page_stays_light_with_200_000_customers_and_their_roads(browser, tmp_path):
    rng = np.random.default_rng(0)
    instance = im.Instance.from_points(rng.random((200_000, 2)), sites=rng.random((4, 2)), metric="great-circle")
    roads = tuple(rng.random((4_000, 1, 2)) + rng.normal(0, 1e-3, (4_000, 16, 2)).cumsum(axis=1))
    plan = im.incremental_medians(with_geography(instance, roads=roads), method="greedy")
    with opened(browser, plan, tmp_path) as page:
        assert page.evaluate("[scene.customers.leaves.length, scene.ground.roads.sizes.length]") == [200_000, 4_000]
        assert "© OpenStreetMap contributors" in page.inner_text("#credit")
    assert (tmp_path / "report.html").stat().st_size < 4_000_000


def test_among_many_sites_the_list_follows_the_view(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_ROWS", 100)
    grid = np.indices((16, 16)).reshape(2, -1).T
    best = im.k_median(im.Instance.from_points(grid, np.arange(1, 257)), 256)
    with opened(browser, best, tmp_path) as page:
        assert page.locator("#steps tbody tr").count() == 100 and "first 100 of 256 rows" in page.inner_text("body")
        assert page.locator("#loads .name").all_text_contents() == [str(site) for site in range(256, 56, -1)]
        page.click("#loads button[title='120']")
        pixels_of_sites(page)
        listed = set(page.locator("#loads .name").all_text_contents())
        assert "120" in listed <= {str(120 + 16 * x + y) for x in (-1, 0, 1) for y in (-1, 0, 1)}


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_one_place_alone_has_a_map(metric, browser, tmp_path):
    with opened(browser, im.k_median(im.Instance.from_points([[5, 50]], metric=metric), 1), tmp_path) as page:
        assert colour_at(page, *pixels_of_sites(page).popitem()[1]) == approx(to_rgb(layout.PALETTE[0]))


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    """An island with a road and named places, in two districts. Every name is hostile."""
    pytest.importorskip("osmium")
    folder = tmp_path_factory.mktemp("walks")
    names = {(x, 0): f"place=village, name={HOSTILE[x // 4 % 2 + 1]} {x}" for x in range(0, 21, 4)}
    coast = "natural=coastline", (-1, -1), (21, -1), (21, 1), (-1, 1), (-1, -1)
    (folder / "map.osm").write_text(osm([("highway=road", *names), coast], names))
    table = places(**{f"c{x}": (x / 2, 0.3) for x in range(41)}).assign(population=np.linspace(100.3, 900.7, 41))
    table.assign(district=[HOSTILE[0]] * 20 + [HOSTILE[3]] * 21).to_csv(folder / "people.csv", index=False)
    return im.read(
        folder / "people.csv", roads=folder / "map.osm", travel="walk", area_column="district", existing="c0,c1,c2"
    )


JOBS = {
    "plan": lambda instance: im.incremental_medians(instance, phases=[3, 14], within=20),
    "coverage": lambda instance: im.incremental_medians(instance, 14, objective="coverage", within=10),
    "evaluation": lambda instance: im.evaluate(instance, "c5,c6,c9", in_order=True),
    "closing": im.closing_order,
}


@pytest.mark.parametrize("job", JOBS)
def test_the_first_words_are_plain_and_names_stay_text(job, walks, browser, tmp_path):
    result = JOBS[job](walks)
    with opened(browser, result, tmp_path) as page:
        first = page.inner_text("header")
        assert not re.search(r"\bk\b|greedy|bound|ratio|optim|demand", first) and "min on foot" in first
        assert "<" in first and not re.search(
            r"\d{3}\.\d+(?![\d%])", page.inner_text("#loads") + page.inner_text("#figures")
        )
        assert set(page.locator("#areas td.text").all_text_contents()) == {HOSTILE[0], HOSTILE[3]}
        assert page.locator("img").count() == 1 and page.locator("script").count() == 2
        explained = " ".join(page.locator(".note b").all_text_contents())
        titles = page.locator("#steps th").all_text_contents()[1:]
        assert [title for title in titles if f"{title}." not in explained] == []


@pytest.mark.parametrize(("paper", "width"), [("A4", 695), ("Letter", 717)])  # in pixels, within the margins
@pytest.mark.parametrize("job", JOBS)
def test_it_prints(job, paper, width, walks, browser, tmp_path):
    with opened(browser, JOBS[job](walks), tmp_path) as page:
        page.evaluate("addEventListener('beforeprint', () => (window.printed = [$('map').width, $('map').height]))")
        assert page.pdf(format=paper).startswith(b"%PDF")
        page.set_viewport_size({"width": width, "height": 950})
        page.emulate_media(media="print")
        pixels_of_sites(page)
        frame, (across, down) = page.locator("#map").bounding_box(), page.evaluate("printed")
        assert across / down == approx(frame["width"] / frame["height"], rel=0.005)
        assert frame["y"] + frame["height"] < 950  # so the map is on the first page, of either size
        assert page.evaluate(OUTSIDE, "td, th, #frame, #chart, dd, pre") == []


OUTSIDE = """(selector) => [...document.querySelectorAll(selector)].filter((one) =>
    one.getBoundingClientRect().right > innerWidth + 0.5 || one.scrollWidth > one.clientWidth + 1)
    .map((one) => one.innerText)"""


@pytest.mark.parametrize("job", JOBS)
def test_it_reads_on_a_phone(job, walks, browser, tmp_path):
    with opened(browser, JOBS[job](walks), tmp_path) as page:
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate(OUTSIDE, "header p, #brief td, #brief th, #frame, dd, pre, .scroll:has(#brief)") == []


def test_places_are_labelled_and_the_sea_stays_as_one_zooms_in(walks, browser, tmp_path):
    with opened(browser, im.k_median(walks, 1), tmp_path) as page:
        page.evaluate("camera.visit(...scene.towns.xy.subarray(2, 4), 6 * camera.scale)")
        pixels_of_sites(page)
        assert page.evaluate("painted.boxes.some((box) => box.town === scene.towns.names[1])")
        km, (x, y) = page.evaluate("camera.scale / scene.side"), page.evaluate("[camera.width / 2, camera.height / 2]")
        assert colour_at(page, x, y + 1.15 * km) == approx(to_rgb(layout.INKS["paper"]))
        assert colour_at(page, x, y + 1.4 * km) == approx(to_rgb(layout.INKS["sea"]))


def test_the_map_of_a_closing_and_of_a_list(walks, browser, tmp_path):
    closing = im.closing_order(walks)
    with opened(browser, closing, tmp_path) as page:
        page.focus("#k")
        for k, step in enumerate([closing.baseline, *closing.steps]):
            page.keyboard.press("ArrowRight" if k else "Home")
            loads = page.evaluate(
                "Object.fromEntries(step.open.map((site) => [site.label, site.level * scene.people]))"
            )
            assert loads == approx({words.label(closing, site): load for site, load in step.loads.items()}, rel=1e-5)
            assert page.evaluate("step.marks.length") == k
    found = im.evaluate(walks, "c5,c6")
    with opened(browser, found, tmp_path) as page:
        marks = {("best site", site) for site in found.best_sites} | {
            ("weakest site", found.swap.drop),
            ("better site", found.swap.add),
        }
        assert {tuple(mark) for mark in page.evaluate("step.marks.map((mark) => [mark.role, mark.name])")} == {
            (role, found.places[site].name) for role, site in marks
        }
        assert page.locator("#legend li").count() == 3

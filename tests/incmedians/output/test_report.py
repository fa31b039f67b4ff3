"""The report, in a real browser."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest

import incmedians as im
from incmedians.output import report, words

HOSTILE = ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "<!--", "&amp; \"$1$\" 'x'", "plain"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)):
        pytest.skip("there is no Chromium")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def opened(browser, result, tmp_path):
    """The page; and, once it is closed, the check that it made no request, error or dialog."""
    (path := tmp_path / "report.html").write_text(report.page(result), encoding="utf-8")
    page, trouble = browser.new_page(offline=True), []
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
        page.focus("#k")
        for k, step in enumerate([plan.baseline, *plan.steps]):
            page.keyboard.press("ArrowRight" if k else "Home")
            assert page.inner_text("#k-value") == page.inner_text("tr.current td >> nth=0") == str(k)
            assert page.locator("#figures dd").first.inner_text() == words.number(step.mean_distance)
            assert page.locator("#loads .name").all_text_contents() == ["plain", *plan.order[:k]]
            drawn = page.evaluate(f"Array.from(ownersAt({k}), (owner) => scene.sites[owner - 1].name)")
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


def test_the_page_stays_light_with_85_000_customers(browser, tmp_path):
    rng = np.random.default_rng(0)
    plan = im.incremental_medians(
        im.Instance.from_points(rng.random((85_000, 2)), sites=rng.random((8, 2))), method="greedy"
    )
    with opened(browser, plan, tmp_path) as page:
        assert page.evaluate("ownersAt(7).length") == 85_000
    assert (tmp_path / "report.html").stat().st_size < 1_500_000

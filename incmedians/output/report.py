"""One self-contained page that explains a result to someone who did not run it."""

from __future__ import annotations

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from pathlib import Path

from .. import __version__
from ..core.checks import plural
from ..instance import territory
from ..results import KMedian, Plan, Result
from . import plots, tables, words
from .printable import printable
from .scene import scene

_TITLES = {
    "plan": "In which order to open the sites",
    "solve": "Which sites to open",
    "curve": "The best sites for each number of them",
    "relaxation": "Which sites to open, in fractions",
    "fractional": "How to grow the sites, in fractions",
    "nested": "Nested sets of sites",
    "kl-medians": "Two nested sets of sites",
}
_PLAN_NOTES = (
    "<em>The best possible</em> for k sites is what could be had by choosing all k afresh, as if nothing had been "
    "built. No one order can usually match it at every k, because the best sites for one k are not among the best for "
    "the next. The percentages are proven limits, not estimates. <em>Greedy</em> is the order that always opens the "
    "site that helps most at that moment."
)
_TABLE_NOTES = (
    "<em>Gain</em> is how far a site lowers the mean distance. <em>If it falls through</em> names the best other site "
    "for that step alone. Where that one is even a little better, the order has passed it over for the sake of later "
    "steps, so plan again before taking it."
)


def page(result: Result) -> str:
    assets, data = files(__package__), scene(result)
    script = assets.joinpath("report.js").read_text("utf-8") if data else ""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    first, *rest = [*_opening(result), *words.summary(result)]
    payload = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = (
        f'<script id="scene" type="application/json">{payload}</script>\n<script>{script}</script>' if data else ""
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{_TITLES[result.kind]}</title>
<style>{assets.joinpath("report.css").read_text("utf-8")}</style>
</head>
<body>
<header>
<h1>{_TITLES[result.kind]}</h1>
<p id="answer">{escape(first)}</p>
<p>{escape(" ".join(rest))}</p>
</header>
{_MAP if data else ""}
{_chart(result, has_map=data is not None)}
<section>
<h2>{"Step by step" if hasattr(result, "steps") else "The sites"}</h2>
<div class="scroll">{_table(result)}</div>
{f'<p class="note">{_TABLE_NOTES}</p>' if isinstance(result, Plan) else ""}
</section>
<footer>{_provenance(result)}</footer>
{scripts}
</body>
</html>
"""


_MAP = """<section>
<h2>Who goes where</h2>
<div id="controls"><label for="k">New sites open: <output id="k-value" for="k"></output></label>
<input id="k" type="range" step="1"></div>
<dl id="figures" aria-live="polite"></dl>
<div id="atlas"><canvas id="map" role="img" aria-label="Customers, coloured by the site that serves them"></canvas>
<div><h3 id="loads-title"></h3><ol id="loads"></ol></div></div>
<p class="note"><span id="caption"></span> <button id="zoom" type="button" hidden></button></p>
</section>"""


def _opening(result: Result) -> list[str]:
    if isinstance(result, KMedian):
        return [f"Open {words.listing(result, result.sites, 8)}."]
    if not isinstance(result, Plan):
        return []
    names, start = [words.label(result, site) for site in result.order[:3]], result.baseline or result.steps[0]
    opening = f"Open {names[0]} first" + "".join(f", then {name}" for name in names[1:]) + "."
    now, then = words.distance(result, start.mean_distance), words.distance(result, result.steps[-1].mean_distance)
    if len(result.steps) == 1 and not result.baseline:
        return [f"{opening} The mean distance is {then}."]
    since = "today" if result.baseline else "with one site"
    return [
        f"{opening} The mean distance falls from {now} {since} to {then} with {plural(len(result.steps), 'new site')}."
    ]


def _chart(result: Result, has_map: bool) -> str:
    if has_map and not hasattr(result, "steps"):
        return ""
    image = base64.b64encode(plots.render(plots.figure(result, with_map=False), "svg")).decode()
    return f"""<section>
<h2>{"What each site brings, and how near the best that is" if hasattr(result, "steps") else "At a glance"}</h2>
<img id="chart" alt="A chart of the figures in the table below" src="data:image/svg+xml;base64,{image}">
{f'<p class="note">{_PLAN_NOTES}</p>' if isinstance(result, Plan) else ""}
</section>"""


def _table(result: Result) -> str:
    columns = tables.display(result, wide=True)

    def row(tag: str, cells: tuple[str, ...] | list[str]) -> str:
        kinds = (' class="text"' if column.is_text else "" for column in columns)
        return "<tr>" + "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells)) + "</tr>"

    body = "\n".join(row("td", cells) for cells in zip(*(column.cells for column in columns)))
    head = row("th", [column.title[0].upper() + column.title[1:] if column.title != "k" else "k" for column in columns])
    return f'<table id="steps"><thead>{head}</thead>\n<tbody>{body}</tbody></table>'


def _provenance(result: Result) -> str:
    lines = [result.instance.description, *result.instance.notes] if result.instance else []
    for source in territory(result.instance).sources if result.instance else ():  # a reader needs no folder names
        lines = [line.replace(source, Path(source).name) for line in lines]
    lines.append(f"Means and shares are weighted by demand. Made with incmedians {__version__}.")
    return "".join(f"<p>{escape(printable(line))}</p>" for line in lines if line)

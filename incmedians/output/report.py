"""One self-contained page that explains a result to someone who did not run it.

It goes from what to do, by way of the map and the areas, to the details, the method and what was assumed.
"""

from __future__ import annotations

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from .. import __version__
from ..results import Result
from . import areas, plots, rerun, words
from .printable import printable
from .scene import scene
from .tables import Column
from .views import View, view_of

SCRIPTS = "camera.js", "painting.js", "report.js"
MOST_ROWS = 2_500  # a table stops after so many rows: browsers are slow to lay out more, and nobody reads them
FIRST_ROWS = 11  # the table on the first page has at most so many, which leaves room for the map
MOST_AREAS = 200
_CUT = "These are the first {most:,} of {rows:,} rows"


def page(result: Result) -> str:
    return page_of(view_of(result))


def page_of(view: View[Any]) -> str:
    data = scene(view)
    script = "\n".join(['"use strict";', *map(_asset, SCRIPTS)]) if data else ""
    # The policy lets the page run this one script and load nothing, whatever names the user's files hold.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    first, *rest = view.lead()
    payload = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = (
        f'<script id="scene" type="application/json">{payload}</script>\n<script>{script}</script>' if data else ""
    )
    details = _table(
        "steps", view.columns(wide=True), MOST_ROWS, f"{_CUT}; {view.result.kind}.csv has them all.", view.counting
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{view.title}</title>
<style>{_asset("report.css")}</style>
</head>
<body>
<header>
<h1>{view.title}</h1>
<p id="answer">{escape(first)}</p>
{_paragraphs(rest)}
{_table("brief", view.brief(), FIRST_ROWS, "The list goes on further down.", view.counting)}
</header>
{_titled("more", view.more_tables())}
{_MAP.format(counting=view.counting.capitalize()) if data else ""}
{_areas(view)}
{_titled("filling", view.filling_tables())}
{_section("Step by step" if view.has_steps else "The sites", details)}
{_section("How this was worked out", _paragraphs([" ".join(view.method())]) + _chart(view, data is not None))}
<footer>{_assumptions(view)}{_again(view.result)}</footer>
{scripts}
</body>
</html>
"""


_MAP = """<section>
<h2>Who goes where</h2>
<div id="controls"><label for="k">{counting}: <output id="k-value" for="k"></output></label>
<input id="k" type="range" step="1"></div>
<div id="atlas"><dl id="figures" aria-live="polite"></dl>
<div id="sheet"><ul id="legend"></ul><div id="frame">
<canvas id="map" role="application" tabindex="0"
aria-label="Map of customers and sites. Arrow keys move it, plus and minus zoom, and Home goes back."></canvas>
<div id="zoom"><button id="zoom-in" type="button" title="Zoom in" aria-label="Zoom in">+</button>
<button id="zoom-out" type="button" title="Zoom out" aria-label="Zoom out">−</button>
<button id="zoom-home" type="button" title="Back to the first view" aria-label="Back to the first view">⌂</button></div>
<div id="scale"></div><small id="credit"></small></div></div>
<div id="list"><h3 id="loads-title"></h3><ol id="loads"></ol></div></div>
<p class="note"><span id="caption"></span> <span id="outside"></span>
<span id="hint">Drag to move the map, scroll or pinch to zoom,
or click a listed site to go there.</span>
<button id="zoom-all" type="button" hidden>Some remote places lie outside the first view. Show all.</button></p>
</section>"""


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _section(title: str, html: str) -> str:
    return html and f"<section>\n<h2>{title}</h2>\n{html}\n</section>"


def _titled(name: str, tables: dict[str, list[Column]]) -> str:
    return "".join(
        _section(title, _table(f"{name}-{place}", columns, MOST_ROWS, f"{_CUT}."))
        for place, (title, columns) in enumerate(tables.items())
    )


def _paragraphs(texts: list[str]) -> str:
    return "\n".join(f"<p>{escape(printable(text))}</p>" for text in texts if text)


def _note(html: str) -> str:
    return html and f'<p class="note">{html}</p>'


def _chart(view: View[Any], has_map: bool) -> str:
    if has_map and not view.has_steps:
        return ""
    image = base64.b64encode(plots.render(view.figure(with_map=False), "svg")).decode()
    chart = f'<img id="chart" alt="A chart of the figures in the table above" src="data:image/svg+xml;base64,{image}">'
    return f'<div class="scroll">{chart}</div>{_note(view.chart_note())}'


def _areas(view: View[Any]) -> str:
    if not view.result.areas:
        return ""
    return _section(
        "By area",
        _table("areas", areas.columns(view.result, view.wording), MOST_AREAS, f"{_CUT}; areas.csv has them all."),
    )


def _table(name: str, columns: list[Column], most: int, rest: str, counting: str = "") -> str:
    """With the meaning of each column beneath it. `rest` is the template for a note, if rows are left out."""
    if not columns:
        return ""
    titles = [counting if column.title == "k" else column.title for column in columns]
    titles = [escape(title[:1].upper() + title[1:]) for title in titles]
    kinds = [' class="text"' if column.is_text else "" for column in columns]

    def cell(column: Column, row: int) -> str:
        remark = column.remarks[row] if column.remarks else ""
        return escape(column.cells[row]) + (remark and f"<small>{escape(remark)}</small>")

    rows = len(columns[0].cells)
    head = "".join(f"<th{kind}>{title}</th>" for kind, title in zip(kinds, titles))
    body = "\n".join(
        "<tr>" + "".join(f"<td{kind}>{cell(column, row)}</td>" for kind, column in zip(kinds, columns)) + "</tr>"
        for row in range(min(rows, most))
    )
    table = (
        f'<div class="scroll"><table id="{name}"><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>'
    )
    extent = rest.format(most=most, rows=rows) if rows > most else ""
    meanings = (f"<b>{title}.</b> {escape(column.meaning)}" for title, column in zip(titles, columns) if column.meaning)
    return table + _note(" ".join(filter(None, [extent, *meanings])))


def _assumptions(view: View[Any]) -> str:
    """Files are named without their folders, which mean nothing to whoever is sent the report."""
    instance = view.result.instance
    lines = view.assumptions()
    if instance:
        read = [f"What was read: {instance.description}"] * bool(instance.description) + list(instance.notes)
        for source in view.territory.sources:
            read = [line.replace(source, Path(source).name) for line in read]
        lines += read
    items = "".join(f"<li>{escape(printable(line))}</li>" for line in lines)
    return f"<h2>What was assumed and ruled out</h2>\n<ul>{items}</ul>"


def _again(result: Result) -> str:
    run = result.run
    made = f"<p>Made with incmedians {escape(run.version if run else __version__)}.</p>"
    if run is None:
        return made
    if command := rerun.command(result):
        how = "<p>In a folder with the files below, run:</p>"
        how += f'<pre id="command">{escape(printable(command))} --out report</pre>'
    else:
        options = escape(printable(json.dumps(run.options, ensure_ascii=False)))
        how = f"<p>No command describes its input. It was made in Python, with:</p><pre>{options}</pre>"
    inputs = "".join(
        f"<li>{escape(words.printable(one.name))} <small>SHA-256 {escape(one.sha256 or 'not known')}</small></li>"
        for one in run.inputs
    )
    return f"<h2>To make this again</h2>\n{how}<ul>{inputs}</ul>{made}"

"""A result in a notebook: as HTML, as a GeoDataFrame, and on axes of the user's own."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

from ..core import checks
from ..models.errors import InputError
from ..results import Closing, Curve, Evaluation, FractionalPlan, Plan, Result, instance_of
from . import exports
from .views import view_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 30


def html(result: Result) -> str:
    """What the terminal shows."""
    view = view_of(result)
    columns = view.columns(wide=False)
    sides = [f' style="text-align: {"left" if column.is_text else "right"}"' for column in columns]

    def row(tag: str, cells: Any) -> str:
        return "<tr>" + "".join(f"<{tag}{side}>{escape(cell)}</{tag}>" for side, cell in zip(sides, cells)) + "</tr>"

    body = "".join(row("td", cells) for cells in zip(*(column.cells[:MOST_ROWS] for column in columns)))
    count = len(columns[0].cells)
    cut = [f"These are the first {MOST_ROWS} of {count:,} rows; to_frame() has them all."] * (count > MOST_ROWS)
    table = f"<table><thead>{row('th', [column.title for column in columns])}</thead><tbody>{body}</tbody></table>"
    # The class keeps a notebook from taking two dollar signs in names for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}<p>{escape(" ".join([*cut, *view.summary()]))}</p></div>'


def geodataframe(result: Result, layer: str) -> Any:
    checks.choice(layer, "layer", ("sites", "customers"))
    instance_of(result)
    view = view_of(_at(result, len(result.steps)) if isinstance(result, Curve) else result)
    territory = view.territory
    if layer == "sites":
        records = exports.site_records(view)
        return territory.as_frame(records, territory.columns(record["id"] for record in records))
    return territory.as_frame(exports.customer_records(view), None)


def plot(result: Result, axes: Any, k: int | None) -> Figure:
    if axes is None and k is None:
        return view_of(result).figure()
    if axes is not None and not hasattr(axes, "scatter"):
        raise InputError("ax must be one of matplotlib's axes, such as axes[0].")
    from . import plots

    view = view_of(result if k is None else _at(result, k))
    axes = plots.new_axes() if axes is None else axes
    if k is not None:
        axes.set_title(f"k = {k}", loc="right")
    return plots.on_axes(axes, view.result, view.new_sites(), view.shading, view.marks(), view.is_ordered, view.rows())


def _at(result: Result, k: int) -> Result:
    """As it stands after step k."""
    if not isinstance(result, Plan | Closing | Curve | FractionalPlan | Evaluation) or not result.steps:
        raise InputError("k chooses one of a result's steps, and this one has no step for each k. Leave it out.")
    k = checks.whole_number(k, "k", 1, len(result.steps))
    if isinstance(result, Curve):
        return replace(result.steps[k - 1], places=result.places, instance=result.instance)
    changes: dict[str, Any] = {"steps": result.steps[:k]}
    if isinstance(result, Evaluation):
        changes |= {"sites": result.sites[:k], "best_sites": None, "swap": None}
    elif not isinstance(result, FractionalPlan):
        changes["order"] = result.order[:k]
    if isinstance(result, Plan):  # only its map is drawn
        changes |= {"rules": None, "budget_phases": None}
    return replace(result, **changes)

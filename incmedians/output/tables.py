"""A result as a table: in full for CSV and DataFrames, and in brief for people."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple

from ..results import Curve, FractionalMedian, FractionalPlan, KLMedians, KMedian, NestedSets, Plan, Result, Service
from .words import at_most, exact, label, listing, number, places_for

_MEASURES = [field.name for field in fields(Service) if field.name not in ("cost", "loads")]


def rows(result: Result) -> list[dict[str, Any]]:
    """Every figure, unrounded."""
    match result:
        case Plan():
            names = ["k", "site", "cost", "best_known", "lower_bound", "ratio", "gain", "greedy_cost", *_MEASURES]
            return [
                {**_pick(step, [*names, "alternative", "alternative_cost"]), "load": step.loads[step.site]}
                for step in result.steps
            ]
        case Curve():
            return [
                _pick(step, ["k", "cost", "lower_bound", "gap", "status", *_MEASURES, "sites"]) for step in result.steps
            ]
        case KMedian():
            return [{"site": site, "new": site in result.sites, "load": load} for site, load in result.loads.items()]
        case FractionalMedian():
            return [{"site": site, "open": share} for site, share in result.open.items()]
        case FractionalPlan():
            names = ["k", "cost", "optimum", "ratio", "mean_distance"]
            return [{**_pick(step, names), "binding": step.k in result.binding} for step in result.steps]
        case NestedSets():
            return [_pick(step, ["k", "size", "cost", "sites"]) for step in result.steps]
        case KLMedians():
            return [{"site": site, "in_small": site in result.small} for site in result.large]
    raise TypeError(type(result))


def baseline_row(result: Result) -> list[dict[str, Any]]:
    """The existing sites alone, as k = 0, if there are any."""
    baseline = getattr(result, "baseline", None)
    return [{"k": 0, **_pick(baseline, ["cost", *_MEASURES])}] if baseline else []


def _pick(step: Any, names: list[str]) -> dict[str, Any]:
    return {name: getattr(step, name) for name in names if name != "share_within" or step.share_within is not None}


class Column(NamedTuple):
    title: str
    cells: list[str]
    is_text: bool = False


def display(result: Result, *, wide: bool = False) -> list[Column]:
    """Rounded, with titles in words. A `wide` table has room for the details of each step."""
    unit = f" ({result.unit})" if result.unit else ""
    match result:
        case Plan():
            return _plan(result, unit, wide)
        case Curve():
            return [
                Column("k", [str(step.k) for step in result.steps]),
                Column("cost", [exact(step.cost) for step in result.steps]),
                *_service(list(result.steps), result.within, unit, wide),
                Column("gap", [at_most(1 + step.gap, 3) if step.gap else "optimal" for step in result.steps]),
                Column("sites", [listing(result, step.sites, 12 if wide else 3) for step in result.steps], True),
            ]
        case KMedian():
            total = sum(result.loads.values()) / (1 - result.share_unserved or 1) or 1
            return [
                Column(
                    "site",
                    [label(result, site) + " (existing)" * (site not in result.sites) for site in result.loads],
                    True,
                ),
                Column("load", [exact(load) for load in result.loads.values()]),
                Column("share", [f"{load / total:.1%}" for load in result.loads.values()]),
            ]
        case FractionalMedian():
            shares = [f"{share:.4f}" for share in result.open.values()]
            return [Column("site", [label(result, site) for site in result.open], True), Column("open", shares)]
        case FractionalPlan():
            return [
                Column("k", [str(step.k) for step in result.steps]),
                Column("cost", [number(step.cost, 7) for step in result.steps]),
                Column("LP optimum", [number(step.optimum, 7) for step in result.steps]),
                Column("ratio", [f"{step.ratio:.6f}" for step in result.steps]),
                Column("sites in use", [str(len(step.open)) for step in result.steps]),
                Column("binding", ["yes" * (step.k in result.binding) for step in result.steps], True),
            ]
        case NestedSets():
            before = [set(), *(set(step.sites) for step in result.steps)]
            added = [tuple(site for site in step.sites if site not in old) for step, old in zip(result.steps, before)]
            return [
                Column("k", [exact(step.k) for step in result.steps]),
                Column("size", [exact(step.size) for step in result.steps]),
                Column("cost", [exact(step.cost) for step in result.steps]),
                Column("sites added", [listing(result, sites, 12 if wide else 4) for sites in added], True),
            ]
        case KLMedians():
            later = tuple(site for site in result.large if site not in result.small)
            return [
                Column("size", [str(len(result.small)), str(len(result.large))]),
                Column("cost", [exact(result.small_cost), exact(result.large_cost)]),
                Column("sites added", [listing(result, sites, len(sites)) for sites in (result.small, later)], True),
            ]
    raise TypeError(type(result))


def _service(steps: list[Service], within: float | None, unit: str, wide: bool) -> list[Column]:
    columns = [Column(f"mean distance{unit}", [number(step.mean_distance) for step in steps])]
    if wide:
        columns.append(Column("90% within", [number(step.p90_distance) for step in steps]))
        columns.append(Column("farthest", [number(step.max_distance) for step in steps]))
    if within is not None:
        columns.append(Column(f"within {exact(within)}", [f"{step.share_within:.1%}" for step in steps]))
    if any(step.share_unserved for step in steps):
        columns.append(Column("unserved", [f"{step.share_unserved:.1%}" for step in steps]))
    return columns


def _plan(plan: Plan, unit: str, wide: bool) -> list[Column]:
    steps, start = plan.steps, [plan.baseline] if plan.baseline else []

    def column(title: str, cells: list[str], first: str = "", is_text: bool = False) -> Column:
        return Column(title, [first] * len(start) + cells, is_text)

    def excess(k: int, ratio: float) -> str:
        text = at_most(ratio, places_for(plan.ratio))
        return f"({text})" if plan.phases and k not in plan.phases else text  # in brackets if it does not count

    columns = [
        column("k", [str(step.k) for step in steps], "0"),
        column("site", [label(plan, step.site) for step in steps], "existing sites", True),
        *_service([*start, *steps], plan.within, unit, wide),
        column("gain", [f"{step.gain / (step.gain + step.cost):.1%}" if step.gain else "–" for step in steps]),
        column("above best, at most", [excess(step.k, step.ratio) for step in steps]),
    ]
    if wide:
        changes = [
            f"{s.alternative_cost / s.cost - 1:+.2%}" if s.alternative_cost is not None and s.cost else "–"
            for s in steps
        ]
        columns.append(
            column("if it falls through", [label(plan, step.alternative or "–") for step in steps], is_text=True)
        )
        columns.append(column("which changes the mean by", changes))
    return columns

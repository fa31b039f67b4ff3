"""Rules on the new sites: shares by area, and the user's own linear constraints. Each becomes named rows."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from .core import checks
from .core.territory import Territory
from .models.errors import InputError
from .solvers.arrays import Indices
from .stages import NamedRow

#: It is called with each site's variable by id, and the k of a step. It yields linear Pyomo constraints.
OwnRules: TypeAlias = Callable[[Mapping[str, Any], int], Iterable[Any]]

ROUNDING = (
    1e-13  # a user's row that is not in whole numbers may miss its limit by this share, as 1/3 + 1/3 + 1/3 misses 1
)
LONGEST_NAME, SHOWN_TERMS = 100, 4  # a message shows so many characters of a bad constraint, and terms of a good one


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules of one request, on one territory."""

    territory: Territory
    at_least_per_area: int | None = None
    at_most_per_area: int | None = None
    own: OwnRules | None = None

    @classmethod
    def given(cls, territory: Territory, least: int | None, most: int | None, own: OwnRules | None) -> Rules | None:
        """None if there are none."""
        if own is not None and not callable(own):
            raise InputError(f"rules must be a function rules(open, k) that yields constraints; it is {own!r:.60}.")
        if least is None and most is None:
            return own and cls(territory, own=own)
        for name, count in ("--at-least-per-area", least), ("--at-most-per-area", most):
            checks.whole_number(0 if count is None else count, name, 0)
        if least is not None and most is not None and least > most:
            raise InputError(
                f"--at-least-per-area {least} and --at-most-per-area {most} contradict each other. Change one."
            )
        rules = cls(territory, least, most, own)
        if not rules.areas:
            raise InputError(
                f"--at-{'most' if least is None else 'least'}-per-area needs to know each site's area. Give "
                "--area-column or --areas."
            )
        for area, sites in rules.areas.items():
            if len(sites) < (least or 0):
                raise InputError(
                    f"--at-least-per-area {least} cannot be met in {checks.quoted([area])}, which has "
                    f"{checks.plural(len(sites), 'candidate')}. Lower it, add candidates there, or exclude all of them."
                )
        return rules

    @cached_property
    def areas(self) -> dict[str, Indices]:
        """The candidates of each area that has any, by the areas' names."""
        if (areas := self.territory.areas) is None:
            return {}
        number = areas.of_sites[self.territory.columns(self.territory.candidates)]
        order = np.argsort(number, kind="stable")
        groups = np.split(order, np.searchsorted(number[order], np.arange(len(areas.names))))[1:]
        return {name: sites for name, sites in sorted(zip(areas.names, groups), key=lambda one: one[0]) if len(sites)}

    @property
    def in_words(self) -> tuple[str, ...]:
        """For a result. The first paragraph of a function's docstring describes its rules."""
        about = inspect.getdoc(self.own) if inspect.isfunction(self.own) else None
        told = " ".join((about or "").partition("\n\n")[0].split())
        return (*self.kinds[:-1], told.rstrip(".")) if told else self.kinds

    @property
    def kinds(self) -> tuple[str, ...]:
        """For a proof, which a change of words should not spoil."""
        shares = ("at least", self.at_least_per_area), ("at most", self.at_most_per_area)
        told = [f"{word} {checks.plural(n, 'new site')} in each area" for word, n in shares if n is not None]
        return (*told, *["constraints that were given in Python"] * (self.own is not None))

    def at(self, k: int) -> list[NamedRow]:
        """The rows of one step. Their order does not depend on that of the input or of the user's constraints."""
        rows = []
        for word, sign, count in ("least", -1.0, self.at_least_per_area), ("most", 1.0, self.at_most_per_area):
            for area, sites in self.areas.items() if count is not None else ():
                name = f"--at-{word}-per-area {count} in {checks.quoted([area])}"
                rows.append(NamedRow(sites, sign, sign * (count or 0), name))
        return rows + sorted(self._own_rows(k), key=partial(spelled, self.territory))

    def constraints(self, variable: Callable[[str], Any], k: int) -> Iterator[tuple[int, Any]]:
        """The user's constraints, numbered, on the variable that this gives for each id. Some may be plainly False."""
        import pyomo.core as pyo

        given = self.own(_Open(self.territory, variable), k) if self.own else None
        is_ranged = isinstance(given, tuple) and len(given) == 3 and isinstance(given[0], numbers.Real | None)
        is_many = isinstance(given, Iterable) and not hasattr(given, "is_expression_type") and not is_ranged
        for number, one in enumerate(() if given is None else given if is_many else [given], 1):
            if one is False or one is np.False_ or one is pyo.Constraint.Infeasible:
                yield number, False
            elif not any(one is true for true in (True, np.True_, pyo.Constraint.Skip, pyo.Constraint.Feasible)):
                yield number, one

    def _own_rows(self, k: int) -> Iterator[NamedRow]:
        if self.own is None:
            return
        import pyomo.core as pyo
        from pyomo.common.errors import PyomoException

        model = pyo.ConcreteModel()
        model.open = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        model.rule = pyo.Constraint()
        try:
            for number, constraint in self.constraints(model.open.__getitem__, k):
                yield from self._rows_of(constraint, model, f"rule {number}")
        except PyomoException as error:
            raise InputError(
                f"at k = {k}, a rule is not a linear constraint: {str(error).splitlines()[0]} Write each with <=, >= "
                "or ==, and do not test a site's variable with if, and, or, max or min."
            ) from error
        except InputError as error:
            raise InputError(f"at k = {k}, {error}") from None

    def _rows_of(self, constraint: Any, model: Any, title: str) -> Iterator[NamedRow]:
        """One row for each side. Existing and excluded sites are constants."""
        from pyomo.repn import generate_standard_repn

        def refusal(fault: str) -> InputError:
            return InputError(f"{title}, {' '.join(str(constraint).split())[:LONGEST_NAME]!r}, {fault}")

        if constraint is False:
            yield NamedRow(np.empty(0, int), 0.0, -1.0, f"{title}, which is plainly False")
            return
        try:
            model.rule.set_value(constraint)
            low, body, high = model.rule.to_bounded_expression(evaluate_bounds=True)
        except (ValueError, TypeError, AttributeError):
            raise refusal("is not a constraint. Write each with <=, >= or ==.") from None
        form = generate_standard_repn(body, quadratic=False)
        if form.nonlinear_expr is not None:
            raise refusal("is not linear. For 'not both', write open[a] + open[b] <= 1.")
        if any(variable.parent_component() is not model.open for variable in form.linear_vars):
            raise refusal("has a variable that is not one of open's. A rule can only be about the sites.")
        terms = {variable.index(): float(a) for variable, a in zip(form.linear_vars, form.linear_coefs)}
        free = {site: a for site, a in terms.items() if self.territory.is_candidate(site)}
        constant = math.fsum([form.constant, *(terms[site] for site in self._existing.intersection(terms))])
        sides = [(sign, float(side)) for sign, side in ((-1.0, low), (1.0, high)) if side is not None]
        limits = [constant, *(side for _, side in sides)]
        if not all(abs(number) <= checks.LARGEST for number in (*terms.values(), *limits)):
            raise refusal("has a number that is missing or absurdly large. Give finite ones.")
        slack = 0.0
        if not all(number.is_integer() for number in (*free.values(), *limits)):
            slack = ROUNDING * max(*map(abs, limits), min(map(abs, free.values()), default=0.0))
        sites, coefficient = self.territory.numbers(free), np.array(list(free.values()))
        for sign, side in sides:
            sense = "==" if low == high else "<=" if sign > 0 else ">="
            text = f"{_sum_in_words(terms)} {sense} {side - form.constant:.15g}"
            yield NamedRow(sites, sign * coefficient, sign * (side - constant) + slack + 0.0, f"{title}, {text!r}")

    @cached_property
    def _existing(self) -> set[str]:
        return set(self.territory.existing)


def _sum_in_words(terms: dict[str, float]) -> str:
    shown = (f"{a:.6g}*" * (a != 1) + f"open[{site[:40]}]" for site, a in islice(terms.items(), SHOWN_TERMS))
    return (" + ".join(shown) or "0").replace("+ -1*", "- ") + " + …" * (len(terms) > SHOWN_TERMS)


def spelled(territory: Territory, row: NamedRow) -> tuple[list[tuple[str, float]], float]:
    """A row in the sites' ids, which is the same for any order of the input."""
    coefficients = np.full(len(row.sites), row.coefficient).tolist()
    return sorted(zip(territory.ids(row.sites), coefficients)), float(row.limit)


class _Open(Mapping[str, Any]):
    """Each site's variable. It lists the candidates, but has one for an existing or an excluded site too."""

    def __init__(self, territory: Territory, variable: Callable[[str], Any]) -> None:
        self._territory, self._variable = territory, variable

    def __getitem__(self, site: Any) -> Any:
        if site not in self:
            hint = checks.suggestion(str(site), self._territory.sites)
            raise InputError(f"a rule names {checks.quoted([site])}, which is not among the sites. {hint}")
        return self._variable(str(site))

    def __contains__(self, site: Any) -> bool:
        return self._territory.is_site(str(site))

    def get(self, site: Any, default: Any = None) -> Any:
        return self._variable(str(site)) if site in self else default

    def __iter__(self) -> Iterator[str]:
        return iter(self._territory.candidates)

    def __len__(self) -> int:
        return len(self._territory.candidates)

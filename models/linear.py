"""Linear expressions, built the fast way."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.core.expr import LinearExpression, MonomialTermExpression


def total(variables: Iterable[Any]) -> LinearExpression:
    """Σ variables"""
    return LinearExpression(list(variables))


def dot(coefficients: Iterable[float], variables: Iterable[Any]) -> LinearExpression:
    """Σ coefficient × variable"""
    return LinearExpression([MonomialTermExpression(term) for term in zip(coefficients, variables, strict=True)])

"""Lemma 1's condition, checked in integers. This file imports nothing, and is all that a sceptic has to read.

Lemma 1. Let μ, π ≥ 0 on [n] satisfy, for all 1 ≤ t ≤ b ≤ n,

    b × Σ_{T ≥ t} π(T)/T  ≥  Σ_{t ≤ T ≤ b} μ(T).

Then no randomized bidder on [n] has a ratio below Σ μ / Σ π.

Both functions are zero between the listed thresholds. Moving t up to the next listed one changes neither side, and
moving b down to the last listed one only lowers the left side. So listed t and b are enough.

Write M(b) = Σ_{T ≤ b} μ(T) and P(t) = Σ_{T ≥ t} π(T)/T. The condition is M(b) − P(t) × b ≤ M(t − 1). For b < t that
holds by itself, so b may range over all thresholds, and the left side is greatest at a corner of the upper convex
hull of the points (b, M(b)). As t grows, the slope P(t) falls, and that corner moves only to the right.
"""


def upper_hull(thresholds: list[int], mu: list[int]) -> list[tuple[int, int]]:
    """The corners of the upper convex hull of the points (b, M(b)), from left to right."""
    hull: list[tuple[int, int]] = []
    total = 0
    for b, mass in zip(thresholds, mu):
        total += mass
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (b - x1) > (total - y1) * (x1 - x0):
                break
            hull.pop()
        hull.append((b, total))
    return hull


def violation(thresholds: list[int], mu: list[int], pi_over_t: list[int]) -> tuple[int, int] | None:
    """A pair (t, b) that breaks the condition, or None. Thresholds rise from 1 up, and nothing is negative."""
    hull = upper_hull(thresholds, mu)
    corner = 0
    before, slope = 0, sum(pi_over_t)  # M(t − 1) and P(t)
    for t, mass, share in zip(thresholds, mu, pi_over_t):
        while corner + 1 < len(hull):
            (x0, y0), (x1, y1) = hull[corner : corner + 2]
            if y1 - slope * x1 < y0 - slope * x0:
                break
            corner += 1
        b, total = hull[corner]
        if total - slope * b > before:
            return t, b
        before, slope = before + mass, slope - share
    return None


def closed_form(m: int, steps: int) -> tuple[int, int]:
    """The ratio that a certificate in closed form proves, as a numerator and a denominator.

    With T_i = m^(steps − i) (m + 1)^i, take μ(T_i) = 1 and P(T_i) = g / T_i. The condition is
    g ≥ (j + 1) (m / (m + 1))^j for every j, whose right side is greatest at j = m. With that g, Σ μ / Σ π is

        (1 + 1/m)^m × (steps + 1) / (steps + m + 1).

    The power is taken by repeated squaring, in fixed point. Every rounding is downwards.
    """
    places = 2 * m.bit_length() + 128
    one = 1 << places
    power, square = one, one + one // m
    for bit in reversed(bin(m)[2:]):
        power = power * square >> places if bit == "1" else power
        square = square * square >> places
    return power * (steps + 1), one * (steps + m + 1)

"""The right answers, from the definitions, in exact fractions. Slow, and free of gini's code."""

import itertools
import math
from fractions import Fraction


def _exact(y, w):
    return [Fraction(value) for value in y], [Fraction(value) for value in w or [1] * len(y)]


def _pulls(y, p, w):
    """For each row i: wᵢ Σⱼ wⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ)."""
    rows = list(zip(y, p, w, strict=True))
    return [
        wi * sum(wj * (yi - yj) * ((pi > pj) - (pi < pj)) for yj, pj, wj in rows)
        for yi, pi, wi in rows
    ]


def pairwise_gini(y, p, w=None):
    y, w = _exact(y, w)
    return sum(_pulls(y, p, w)) / sum(_pulls(y, y, w))


def profile(y, p, w=None, *, best):
    """A corner for each row, highest prediction first, with ties in their best or worst order."""
    y, w = _exact(y, w)
    order = sorted(range(len(y)), key=lambda i: (p[i], y[i] if best else -y[i]), reverse=True)
    xs = [0, *itertools.accumulate(w[i] for i in order)]
    ys = [0, *itertools.accumulate(w[i] * y[i] for i in order)]
    return [(a / xs[-1], b / ys[-1]) for a, b in zip(xs, ys, strict=True)]


def area(corners):
    """Between a curve and the diagonal, by trapezoids."""
    steps = itertools.pairwise(corners)
    return sum((x1 - x0) * (y0 + y1) / 2 for (x0, y0), (x1, y1) in steps) - Fraction(1, 2)


def suborder_ginis(y, p, w=None):
    """The paper's construction: the worst case, the mean of the two cases, and the best case."""
    perfect = area(profile(y, y, w, best=True))
    worst, best = (area(profile(y, p, w, best=case)) / perfect for case in (False, True))
    return worst, (worst + best) / 2, best


def _influences(y, p, w):
    y, w = _exact(y, w)
    pulls, perfect = _pulls(y, p, w), _pulls(y, y, w)
    total = sum(perfect)
    gini = sum(pulls) / total
    return [2 * (n - gini * d) / total for n, d in zip(pulls, perfect, strict=True)]


def standard_error(y, p, w=None):
    return math.sqrt(sum(u * u for u in _influences(y, p, w)))


def paired_error(y, p, q, w=None):
    pairs = zip(_influences(y, p, w), _influences(y, q, w), strict=True)
    return math.sqrt(sum((a - b) ** 2 for a, b in pairs))

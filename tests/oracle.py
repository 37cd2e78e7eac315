"""The right answers, from the definitions, in exact fractions. Slow, and free of gini's code."""

import itertools
import math
from fractions import Fraction
from statistics import NormalDist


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


def _unit_sums(values, clusters):
    sums = {}
    for cluster, value in zip(clusters or range(len(values)), values, strict=True):
        sums[cluster] = sums.get(cluster, 0) + value
    return list(sums.values())


def _leverages(y, w, clusters):
    y, w = _exact(y, w)
    perfect = _pulls(y, y, w)
    return _unit_sums([2 * d / sum(perfect) for d in perfect], clusters)


def _jackknife(u, h, z):
    """s², ν and t."""
    v = [ui / (1 - hi) for ui, hi in zip(u, h, strict=True)]
    s2, fourths = sum(vi**2 for vi in v), sum(vi**4 for vi in v)
    nu = min(3 * s2**2 / fourths, len(v) - 1) if fourths else len(v) - 1
    return s2, nu, math.sqrt(nu * math.expm1((z * (8 * nu + 3) / (8 * nu + 1)) ** 2 / nu))


def score_figures(y, p, w=None, clusters=None, level=0.95):
    """se, ci_low, ci_high and se_delong."""
    u, h = _unit_sums(_influences(y, p, w), clusters), _leverages(y, w, clusters)
    se = math.sqrt(sum(ui**2 for ui in u))
    if max(h) >= 1:
        return se, -1, 1, None
    gini, z = pairwise_gini(y, p, w), NormalDist().inv_cdf(0.5 + level / 2)
    s2, _, t = _jackknife(u, h, z)
    low = high = gini
    if abs(gini) < 1:
        reach = t * math.sqrt(s2) / (1 - gini**2)
        low, high = math.tanh(math.atanh(gini) - reach), math.tanh(math.atanh(gini) + reach)
    shrunk = gini / (1 + z**2 * sum(hi**2 for hi in h) / 2)
    delong = math.sqrt(sum(ui**2 / (1 - hi) for ui, hi in zip(u, h, strict=True)))
    return se, min(low, shrunk), max(high, shrunk), delong


def paired_figures(y, p, baseline, w=None, clusters=None, level=0.95):
    """diff_se, diff_ci_low, diff_ci_high and p_value."""
    pairs = zip(_influences(y, p, w), _influences(y, baseline, w), strict=True)
    u, h = _unit_sums([a - b for a, b in pairs], clusters), _leverages(y, w, clusters)
    se = math.sqrt(sum(ui**2 for ui in u))
    if max(h) >= 1:
        return se, -2, 2, 1
    diff = pairwise_gini(y, p, w) - pairwise_gini(y, baseline, w)
    z = NormalDist().inv_cdf(0.5 + level / 2)
    s2, nu, t = _jackknife(u, h, z)
    w = _exact(y, w)[1]

    def standing(scores, own):
        return sum(wj * ((own > x) - (own < x)) for x, wj in zip(scores, w, strict=True)) / sum(w)

    gaps = [standing(p, a) - standing(baseline, b) for a, b in zip(p, baseline, strict=True)]
    m2, m4 = (sum(wi * gap**k for wi, gap in zip(w, gaps, strict=True)) / sum(w) for k in (2, 4))
    big_h = sum(hi**2 for hi in h)
    floor = math.sqrt(min(big_h * m2, big_h**2 * m4 / m2)) if m2 else 0
    margin = max(t * math.sqrt(s2), z * floor)
    x = abs(diff) / floor if floor else 0
    if s2:
        x = min(x, (8 * nu + 1) / (8 * nu + 3) * math.sqrt(nu * math.log1p(diff**2 / (s2 * nu))))
    return se, max(-2, diff - margin), min(2, diff + margin), 2 * NormalDist().cdf(-x)


def drop_p_value(old, new, *, old_is_fixed=False, on_area=False):
    """The one-sided p-value of a drop between two samples, each of them (y, p, w)."""
    from scipy.optimize import brentq

    def reaches_of(y, p, w):
        gini = float(pairwise_gini(y, p, w))
        u = [float(value) for value in _influences(y, p, w)]
        h = [float(value) for value in _leverages(y, w, None)]

        def below_and_above(z):
            s2, _, t = _jackknife(u, h, z)
            ends = [gini, gini / (1 + z**2 * sum(hi**2 for hi in h) / 2)]
            if abs(gini) < 1:
                reach = t * math.sqrt(s2) / (1 - gini**2)
                ends += [math.tanh(math.atanh(gini) + side * reach) for side in (-1, 1)]
            return gini - min(ends), max(ends) - gini

        return gini, below_and_above

    scale = 1
    if on_area:
        old_area, new_area = (area(profile(y, y, w, best=True)) for y, _, w in (old, new))
        scale = float(new_area / old_area)
    (old_gini, old_reaches), (new_gini, new_reaches) = reaches_of(*old), reaches_of(*new)
    drop = old_gini - scale * new_gini
    old_side, new_side = (0, 1) if drop > 0 else (1, 0)

    def unspanned(z):
        old_reach = 0 if old_is_fixed else old_reaches(z)[old_side]
        return abs(drop) - math.hypot(old_reach, scale * new_reaches(z)[new_side])

    z = 8 if unspanned(8) > 0 else brentq(unspanned, 0, 8, xtol=1e-14)
    return NormalDist().cdf(-math.copysign(z, drop))


def generalised_auc(y, p, all_estimates=None):
    """The ECB's figure and its standard error, pair by pair. A value counts as it is printed."""
    y, p, pools = ([Fraction(str(x)) for x in each] for each in (y, p, set(all_estimates or p)))
    starts = [Fraction(percent, 100) for percent in (5, *range(10, 101, 10))]

    def class_of(value):
        if len(pools) > 20:
            return sum(value >= start for start in starts)
        return sum(value > pool for pool in pools)

    rows = [(class_of(estimate), class_of(outcome)) for estimate, outcome in zip(p, y, strict=True)]
    products = [[(i - k) * (j - m) for k, m in rows] for i, j in rows]
    nets = [sum((each > 0) - (each < 0) for each in row) for row in products]
    others = [sum(i != k for k, _ in rows) for i, _ in rows]
    w, c = sum(others), sum(nets)
    squares = sum((w * net - c * other) ** 2 for net, other in zip(nets, others, strict=True))
    return (Fraction(c, w) + 1) / 2, math.sqrt(squares) / w**2

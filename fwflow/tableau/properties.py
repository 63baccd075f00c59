"""Side results of a check: decay of z, cancellable weights, and the effect of rounding."""

import math
from bisect import bisect_left
from fractions import Fraction
from functools import cache
from itertools import chain

from flint import arb, arb_poly, fmpq, fmpq_poly

from fwflow.tableau import roots
from fwflow.tableau.entries import Vector, to_flint
from fwflow.tableau.export import Written
from fwflow.tableau.order import ball_precision, to_ball
from fwflow.tableau.verdict import Grid, first_violation
from fwflow.tableau.weights import Weights, weight_polynomials

_MOST_SUBSET_SUMS = 2**18


def first_rise(weights: Weights, grid: Grid) -> int | None:
    """The first k at which ‖z‖∞ is larger at k + 1 than at k. The grid must have no pole.

    Each |w_i(k + 1)| is compared with the weight that is largest at k, and root isolation finds
    the next k at which that comparison fails. So all k are covered in a few jumps.
    """

    def in_k(poly: fmpq_poly, offset: int) -> fmpq_poly:
        return roots.shifted(poly, grid.kappa(offset))

    values = cache(lambda k: weights.at(grid.kappa(k)))
    if max(map(abs, values(1))) > max(map(abs, values(0))):
        return 0
    now, then = in_k(weights.denominator, 0), in_k(weights.denominator, 1)
    sign = in_k(weights.sign, 0) * in_k(weights.sign, 1)
    current = cache(lambda j: in_k(weights.numerators[j], 0) * then * sign)
    first = None
    for i, numerator in enumerate(weights.numerators):
        following = in_k(numerator, 1) * now * sign
        k: int | None = 0
        while k is not None:
            leader = max(values(k), key=abs)
            if abs(values(k + 1)[i]) > abs(leader):
                first = k
                break
            bound = current(values(k).index(leader)) * (1 if leader >= 0 else -1)
            ends = [roots.first_negative(bound + s * following, k + 1, first) for s in (1, -1)]
            k = min((end for end in ends if end is not None), default=None)
    return first


def is_cancellable(b: Vector) -> bool | None:
    """Whether the weights split into two sets of equal sum; None if there are too many to try."""
    scale = math.lcm(*(entry.value.denominator for entry in b))
    sizes = sorted(abs(int(entry.value * scale)) for entry in b if entry.value)
    tolerance = int(sum((entry.radius for entry in b), Fraction(0)) * scale)
    # Meet in the middle: the signed sums of one half must cancel one of the other half's.
    halves = [{0}, {0}]
    for size in sizes:
        smaller = min(halves, key=len)
        if len(smaller) >= _MOST_SUBSET_SUMS:
            return None
        sums = {abs(total + sign * size) for total in smaller for sign in (1, -1)}
        halves = [sums, halves[smaller is halves[0]]]
    ordered = sorted(halves[0])
    return any(
        bisect_left(ordered, total - tolerance) < bisect_left(ordered, total + tolerance + 1)
        for total in halves[1]
    )


def survives_rounding(written: Written, grid: Grid, feasible: bool) -> bool:
    """Whether the sharp verdict is proved for all coefficients within their uncertainty.

    For κ > 0 a polynomial lies between those made of the two ends of its coefficients' intervals.
    """
    A, b, nodes = written
    if not any(entry.radius for entry in chain(*A, b, nodes)):
        return True
    # From this step on, every denominator is certainly positive.
    clear = max(0, math.floor(max(n.radius - n.value for n in nodes) - grid.c / grid.dt) + 1)
    with ball_precision(A, b):
        rows = [list(map(to_ball, row)) for row in (*A, b, nodes)]
        c = arb(to_flint(grid.c))
        tops, bottom = weight_polynomials(rows[:-2], rows[-2], rows[-1], c, arb_poly)
        conditions = [*tops, bottom - sum(tops, arb_poly())]
        bounds = [fmpq_poly([_end(x, feasible) for x in poly.coeffs()]) for poly in conditions]
    if feasible:
        return not clear and first_violation(bounds, grid) is None
    if any(map(roots.ends_negative, bounds)):
        return True
    return any(
        roots.first_negative(roots.shifted(bound, grid.kappa(clear))) is not None
        for bound in bounds
    )


def _end(ball: arb, lower: bool) -> fmpq:
    mantissa, exponent = (ball.lower() if lower else ball.upper()).man_exp()
    return mantissa * fmpq(2) ** int(exponent)

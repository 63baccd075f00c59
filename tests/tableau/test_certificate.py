import math
import warnings
from fractions import Fraction as F
from itertools import pairwise, product

import pytest
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st
from tableau import brute_force

from fwflow import FwflowWarning, InputError
from fwflow.tableau import Tableau, check_feasibility, roots, warn_if_uncertified

HORIZON = 25


@pytest.mark.parametrize(
    ("name", "first", "safe_from", "max_dt"),
    [
        ("euler", None, 0, 1),
        ("midpoint", 0, None, None),
        ("heun", None, 0, 2),
        ("ralston", 0, 2, 0.6),
        ("ssp33", None, 0, 4 / 3),
        ("rk4", None, 0, pytest.approx(2.4474332740, abs=1e-10)),
        ("bs5", 0, 12, pytest.approx(0.1500872600, abs=1e-10)),
        *((name, 0, None, None) for name in ("heun3", "dopri5", "fehlberg5", "cashkarp5")),
    ],
)
def test_known_verdicts(name, first, safe_from, max_dt):
    report = check_feasibility(name)
    assert report.feasible == (first is None)
    assert (report.first_violation, report.safe_from, report.max_dt) == (first, safe_from, max_dt)
    assert (min(report.z(10**6)) < 0) == (safe_from is None)


@pytest.mark.parametrize(
    ("name", "k", "z"),
    [
        ("midpoint", 1, [-0.3810, 1.1429]),
        ("midpoint", 2, [-0.2222, 0.8889]),
        ("rk4", 0, [0.27556, 0.78222, 0.71111, 0.44444]),
        ("rk4", 1, [0.2449, 0.5986, 0.5714, 0.3333]),
        ("rk38", 1, [0.1758, 0.6409, 0.6818, 0.2500]),
        ("rk5", 1, [0.1821, 0.0068, 0.8416, 0.3657, 0.9956, 0.2333]),
    ],
)
def test_the_papers_z_vectors(name, k, z):
    assert check_feasibility(name).z(k) == pytest.approx(z, abs=5e-5)


def test_the_three_verdicts_differ():
    rk5 = check_feasibility("rk5")
    assert rk5.feasible
    assert (rk5.papers_test.first_violation, rk5.papers_test.safe_from) == (0, 1)
    assert rk5.z(0)[4] == pytest.approx(1.29293, abs=1e-5)
    assert check_feasibility("rk5", c=3).papers_test.safe_from > 1
    assert not check_feasibility("rk4").stage_test.holds
    assert check_feasibility("midpoint").stage_test.holds
    assert check_feasibility("midpoint").witness.end == F("1.8")
    assert check_feasibility("rk4").cancellable
    assert check_feasibility("rk38").cancellable


@settings(max_examples=80)
@given(brute_force.tableaus(), brute_force.fractions(1, 8), brute_force.fractions(1, 6))
def test_the_certificate_agrees_with_brute_force(tableau, c, dt):
    report = check_feasibility(tableau, c, dt)

    def verdicts(rows):
        if rows is None:
            return False, False, False
        papers = all(0 <= tableau.stages * w <= 1 for w in rows[-1])
        return brute_force.convex(rows[-1]), papers, all(map(brute_force.convex, rows[:-1]))

    def passes(test, k, dt=dt):
        return verdicts(brute_force.weights(tableau, c, dt, k))[test]

    steps = [brute_force.weights(tableau, c, dt, k) for k in range(HORIZON)]
    outcomes = [verdicts(rows) for rows in steps]
    for test, verdict in enumerate([report, report.papers_test, report.stage_test]):
        failing = [k for k in range(HORIZON) if not outcomes[k][test]]
        first, safe_from = verdict.first_violation, verdict.safe_from
        if failing:
            assert first == failing[0]
        elif first is not None:
            assert passes(test, first - 1) and not passes(test, first)
        assert passes(test, 10**9) == (safe_from is not None) == (verdict.max_dt is not None)
        if safe_from is not None:
            assert all(k < safe_from for k in failing) and passes(test, safe_from)
            assert safe_from == 0 or not passes(test, safe_from - 1)
        if verdict.max_dt not in (None, math.inf):
            assert all(passes(test, 0, F(repr(verdict.max_dt)) * n / 7) for n in range(1, 8))
            beyond = F(repr(math.nextafter(verdict.max_dt, math.inf)))
            at_pole = any(c / beyond + node <= 0 for node in tableau.nodes)
            assert at_pole or not passes(test, 0, beyond * (1 + F(1, 10**14)))

    assert report.feasible == (report.first_violation is None)
    norms = [max(map(abs, rows[-1])) for rows in steps if rows]
    rises = len(norms) < HORIZON or any(after > before for before, after in pairwise(norms))
    assert report.z_decays != rises
    signs = product((1, -1), repeat=tableau.stages)
    sums = (sum(s * b for s, b in zip(row, tableau.b, strict=True)) for row in signs)
    assert report.cancellable == (0 in sums)

    witness = report.witness
    assert (witness is None) == (report.cause in (None, "pole"))
    if witness:
        *points, end = brute_force.play(tableau, c, dt, witness.k, witness.start, witness.atoms)
        assert {witness.start, *witness.atoms} <= {1, -1}
        assert (tuple(points), end) == (witness.stage_points, witness.end) and end > 1
        w = brute_force.weights(tableau, c, dt, witness.k)[-1]
        assert report.weights(witness.k) == w
        assert report.weight == (w[report.stage - 1] if report.stage else 1 - sum(w)) < 0


@settings(max_examples=50)
@given(st.lists(st.tuples(brute_force.fractions(-4, 30), st.integers(1, 3)), max_size=4))
def test_root_search_with_repeated_and_whole_roots(factors):
    poly = fmpq_poly([1, 0, 1])
    for root, power in factors:
        poly *= fmpq_poly([-fmpq(root.numerator, root.denominator), 1]) ** power
    negative = [k for k in range(40) if poly(k) < 0]
    assert roots.first_negative(poly) == min(negative, default=None)
    assert roots.last_negative(poly) == max(negative, default=None)
    assert roots.first_negative(-poly) == min(k for k in range(40) if poly(k) > 0)
    is_past = roots.past_last_crossing(poly)
    points = [fmpq(n, 8) for n in range(1, 250)]
    last = max((x for x in points if poly(x) < 0), default=0)
    assert all(is_past(x) == (x > last) for x in points)


def test_a_failure_can_lie_thousands_of_steps_in():
    # w_1 has the sign of b_1(κ - 1) + 2b_2, which turns negative after κ = 10003 = 5 + 9998.
    report = check_feasibility(Tableau([[], [-1]], [F(-1, 5000), F(5001, 5000)]), dt=F(2, 5))
    assert report.weights(9998)[0] == 0
    assert (report.first_violation, report.stage, report.safe_from) == (9999, 1, None)
    assert report.witness.end > 1


def test_a_step_exactly_on_the_boundary_is_feasible():
    assert check_feasibility("ralston", dt=0.6).feasible
    assert not check_feasibility("ralston", dt=0.6000000000000001).feasible
    assert check_feasibility("ssp33", dt="4/3").feasible
    assert check_feasibility("rk4", c=2.5, dt=check_feasibility("rk4", c=2.5).max_dt).feasible


def test_an_overshoot_has_no_stage():
    report = check_feasibility("euler", dt=1.5)
    assert (report.cause, report.stage, report.weight) == ("overshoot", None, F(-1, 2))
    assert (report.witness.start, report.witness.atoms, report.witness.end) == (-1, (1,), 2)


def test_a_pole_fails_one_step_and_other_steps_may_miss_it():
    unused_stage = Tableau([[], [-5]], [1, 0])
    report = check_feasibility(unused_stage)
    assert (report.first_violation, report.safe_from) == (3, 4)
    assert (report.cause, report.stage, report.witness) == ("pole", 2, None)
    assert report.max_dt == math.nextafter(0.4, 0)
    with pytest.raises(InputError, match="pole"):
        report.z(3)
    isolated = check_feasibility(unused_stage, dt=0.8)
    assert isolated.feasible
    assert "some smaller ones are not" in isolated.notes[0]


def test_stages_that_share_a_point_are_remarked_on():
    report = check_feasibility(Tableau([[], [0]], [2, -1]))
    assert not report.feasible
    assert "Stages 1 and 2" in report.notes[0] and "every step is feasible" in report.notes[0]


def test_a_late_rise_of_z_is_found():
    # The second weight grows until its stage passes the pole at κ = 5000.5.
    tableau = Tableau([[], [F(-10001, 2)]], [F(999, 1000), F(1, 1000)])
    report = check_feasibility(tableau)
    norms = [max(map(abs, report.z(k))) for k in (0, 1, 2, 4997, 4998)]
    assert norms[0] > norms[1] > norms[2] and norms[3] < norms[4]
    assert not report.z_decays


def test_a_verdict_says_when_it_rests_on_rounding():
    # With b_1 = b_2 = 1/2 the first weight vanishes at κ = a, here just where the run starts.
    tableau = Tableau([[], ["sqrt(8)"]], ["1/2", "1/2"])
    assert check_feasibility(tableau, dt="2/sqrt(8)").rests_on_rounding
    assert "rests on rounding" in check_feasibility(tableau, dt="2/sqrt(8)").notes[-1]
    for name in ("gill", "ssp54", "tsit5", "rk4"):
        assert not check_feasibility(name).rests_on_rounding
    assert not check_feasibility(tableau, dt=0.7).rests_on_rounding
    assert not check_feasibility(tableau, dt=0.71).rests_on_rounding


def test_one_warning_covers_all_steps():
    with pytest.warns(FwflowWarning, match=r"ralston .* 1 \(.*, 0.7 \(.*up to 0.6 is") as caught:
        assert not warn_if_uncertified("ralston", 2, [1, 0.7, 0.6, 1.0])
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        assert warn_if_uncertified("ralston", 2.0, [0.6, 1e-300])


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf, "x", None, True, [1]])
def test_bad_settings_are_refused(bad):
    for name in ("c", "dt"):
        with pytest.raises(InputError, match=name):
            check_feasibility("rk4", **{name: bad})
    if bad != 0:
        with pytest.raises(InputError, match="whole number"):
            check_feasibility("rk4").z(bad)

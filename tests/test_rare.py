"""Subset simulation. benchmarks/coverage.py measures its intervals on more cases."""

import math

import numpy as np
import pytest

import irs
from irs import ATD, CT, MISO, OBF, RRC, TD, Link
from irs.estimators import subset


def log_stderr(result):
    return np.log(result.outage_high / result.outage_low) / 3.92


@pytest.mark.parametrize(
    ("scheme", "link", "method"),
    [
        (RRC(3), Link(10, 28.4), "asymptotic"),
        pytest.param(TD(5), Link(20, 15.2), "exact", marks=pytest.mark.weekly),
        (CT(), Link(10, 0.68), "exact"),
    ],
    ids=["RRC", "TD", "CT"],
)
@pytest.mark.slow
def test_reaches_1e_minus_10_within_ten_percent(scheme, link, method):
    result, expected = (
        irs.simulate_rare(scheme, link, method="subset"),
        irs.outage(scheme, link, method=method),
    )
    assert expected < 1.1e-10 and result.converged and result.evaluations <= 1e7
    assert result.outage_high <= 1.1 * result.outage and result.outage_low >= 0.9 * result.outage
    assert abs(np.log(result.outage / expected)) < 4 * log_stderr(result)


@pytest.mark.parametrize("scheme", [MISO(), ATD(3, 1.5), ATD(3, 0.9), ATD(3, 0)], ids=repr)
def test_whole_axis_agrees_with_the_exact_outage(scheme):
    link = Link(6, [15, -5, 5])
    result = irs.simulate_rare(scheme, link, rtol=0.2)
    assert (abs(np.log(result.outage / irs.outage(scheme, link))) < 4 * log_stderr(result)).all()


@pytest.mark.parametrize(
    ("scheme", "link"),
    [
        (OBF(100, 10), Link(6, 3)),
        (OBF(100, 5, 2), Link(4, 10, phase_bits=1)),
        (RRC(2), Link(4, 15, fading=irs.Nakagami(2.5), direct_db=0)),
        (CT(), Link(4, 8, fading=irs.Nakagami(0.6))),
        (TD(2), Link(4, 20, fading=(irs.Correlated(0.2), irs.Rician(3)))),
        (CT(0.1, "lmmse"), Link(6, 2, phase_bits=2)),
        (irs.TDRRC(2, 2), Link(8, 8)),
    ],
    ids=lambda case: type(case).__name__,
)
def test_agrees_with_plain_simulation_where_both_reach(scheme, link):
    rare, plain = (
        irs.simulate_rare(scheme, link, rtol=0.14, method="subset"),
        irs.simulate(scheme, link, trials=2 * 10**6),
    )
    assert 5e-5 < plain.outage < 1e-2
    assert abs(np.log(rare.outage / plain.outage)) < 4 * np.hypot(log_stderr(rare), log_stderr(plain))


@pytest.mark.weekly
def test_intervals_cover_the_exact_value():
    scheme, link, seeds = CT(), Link(3, [5, 20]), 100
    exact = irs.outage(scheme, link)
    runs = [irs.simulate_rare(scheme, link, rtol=0.4, seed=seed, workers=1) for seed in range(seeds)]
    covered = np.mean([(run.outage_low <= exact) & (exact <= run.outage_high) for run in runs], axis=0)
    assert (covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / seeds)).all()


def test_a_coarse_estimate_does_not_reuse_the_runs_that_looked_good(monkeypatch):
    def runs(problem, schedule, targets, seed, task):  # the first round is tight, and a tenth too low
        values = 1e-3 * (0.9 if task == 0 else 1) + 1e-5 * (-1) ** np.arange(problem.runs_per_task)
        return np.tile(values, (len(targets), 1))

    monkeypatch.setattr(subset, "replicate", runs)
    assert irs.simulate_rare(CT(), Link(2, 20), rtol=0.5).outage.item() == pytest.approx(1e-3)


def test_one_run_serves_the_axis_and_added_points_change_nothing():
    alone = irs.simulate_rare(TD(2), Link(6, 20), rtol=0.3, workers=1)
    curve = irs.simulate_rare(TD(2), Link(6, [0, 10, 20, 35]), rtol=0.3, workers=3)
    assert curve.sel(P_db=20, drop=True).equals(alone)


@pytest.mark.parametrize("budget", [10, 100_000, 1_000_000])
def test_an_exhausted_budget_is_reported(budget):
    scheme, link = RRC(1), Link(4, 80)
    with pytest.warns(irs.PrecisionWarning, match="max_evaluations"):
        result = irs.simulate_rare(scheme, link, rtol=0.02, max_evaluations=budget, method="subset")
    assert not result.converged and result.evaluations <= budget
    assert result.outage_low <= irs.outage(scheme, link) <= result.outage_high


def test_below_the_floor_there_is_only_a_bound(recwarn):
    result = irs.simulate_rare(CT(), Link(4, [-40, 60]), [0, 1], rtol=0.3, floor=1e-5)
    assert result.outage.values.tolist() == [[0, 1], [0, 0]] and not recwarn
    assert 0 < result.outage_high.sel(P_db=60, rho=1) < 1e-5
    assert result.converged.values.tolist() == [[True, True], [True, False]]


@pytest.mark.slow
def test_subset_simulation_resolves_fades_below_single_precision():
    """Two elements cancel to 1e-8 of their size here, which float32 cannot tell from 1e-7."""
    link = irs.Link(2, P_db=160)
    found = irs.simulate_rare(irs.RRC(), link, rtol=0.5, method="subset")
    assert found.outage_low / 1.3 < irs.outage(irs.RRC(), link) < 1.3 * found.outage_high

"""The model in which schemes pay: the receiver, each scheme's decisions, and the estimators of its tail."""

import itertools
import math

import numpy as np
import paid_reference
import pytest
from scipy import optimize, spatial, special, stats

import irs
from irs import Link
from irs.estimators.latent import LatentSource, State
from irs.model import fast
from irs.model.source import RandomSource, Seed, SharedTurns, Source, TabulatedSource
from irs.paid import patterns
from irs.paid.blocks import Blocks
from irs.paid.plan import Frame, whole_plan
from irs.paid.protocols import BY_NAME
from irs.paid.receiver import trusting_rate
from irs.paid.task import Task

DIODE = irs.States([1, 0.6], [0, 160])
LINKS = {
    "paper": Link(16),
    "sight and direct": Link(16, fading=irs.Rician(5, 25), direct_db=5, direct_K_db=3),
    "correlated, 1 bit": Link(16, fading=irs.Correlated(0.25), phase_bits=1),
    "nakagami, 2 bits": Link(16, fading=irs.Nakagami(2), phase_bits=2),
    "uneven": Link(16, fading=irs.Rician(0), direct_db=0, states=irs.States.varactor(2, 0.2, 1.6, 1.35)),
    "one channel": Link.from_channels(np.arange(1, 17) * np.exp(1j * np.arange(16) ** 2), np.ones(16)),
}
EXACT = {"pilots": 10**12, "data_pilots": 10**12}


def plan_of(name, values, task):
    fields = dict(BY_NAME[name]().items())
    protocol = BY_NAME[name](**{field: values.get(field, 1) for field in fields})
    return whole_plan(protocol, Frame(*(values.get(name, 1) for name in Frame._fields)), task)


def paid_rates(name, values, link, snr, shared=False, trials=20_000, size=50):
    plan, size = plan_of(name, values, Task(link, 10**24, 1e-3, 1, feedback_cost=0)), size if shared else 4000
    draws = (Blocks.plain(link, size, Seed(start), 1e-3, shared) for start in range(0, trials, size))
    return np.concatenate([plan.rates(blocks, snr) for blocks in draws])


def test_tabulated_draws_resolve_the_rarest_target_that_they_serve():
    """One element is the hardest case, since its outage needs a single small number."""
    table, target = fast.exponentials().astype(float), TabulatedSource.RAREST
    needed = 10 ** (-irs.required_power(irs.RRC(), Link(1), target).item() / 10)
    assert np.searchsorted(table, needed / table).mean() / len(table) == pytest.approx(target, rel=0.01)


@pytest.mark.parametrize("M", [1, 2])
def test_tabulated_paths_resolve_the_rarest_target_that_they_serve(M):
    """Every entry of the table, or every pair of entries, is counted."""
    table, target = fast.double_rayleighs(), TabulatedSource.RAREST
    radius = 10 ** (-irs.required_power(irs.RRC(), Link(M), target).item() / 20)
    points = np.column_stack([table.real, table.imag])
    others = -points if M == 2 else np.zeros((1, 2))
    inside = spatial.KDTree(points).count_neighbors(spatial.KDTree(others), radius)
    assert inside / len(points) / len(others) == pytest.approx(target, rel=0.01)


@pytest.mark.parametrize(("rows", "trials"), [(1, 1), (3, 5), (4, 7)])
def test_a_batch_of_uniform_draws_repeats_single_calls(rows, trials):
    one, other = (RandomSource(Seed(3), trials) for _ in range(2))
    np.testing.assert_array_equal(one.uniforms(6, rows, 0.5), Source.uniforms(other, 6, rows, 0.5))
    np.testing.assert_array_equal(one.uniform(2), other.uniform(2))


def test_chains_draw_the_paths_of_two_rayleigh_hops():
    rng = np.random.default_rng(0)
    (paths,) = LatentSource(State(rng.normal(size=(4, 20_000)), np.empty((0, 20_000)))).double_rayleigh(1)
    assert stats.kstest(abs(paths), lambda a: 1 - 2 * a * special.k1(2 * a)).pvalue > 1e-3
    assert stats.kstest(np.angle(paths), stats.uniform(-math.pi, 2 * math.pi).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("trials", "distinct"), [(1, 1), (64, 64), (65, 33), (1001, 126)])
def test_shared_turns_are_uniform_in_each_trial_and_repeat_only_far_apart(trials, distinct):
    angles = np.angle(SharedTurns(Seed(2), trials).turns(2000, limit=1.1))
    assert angles.shape == (2000, trials)
    assert np.unique(angles, axis=1).shape[1] == np.unique(angles[:, :distinct], axis=1).shape[1] == distinct
    assert stats.kstest(angles[:, -1], stats.uniform(-1.1, 2.2).cdf).pvalue > 1e-3


@pytest.mark.parametrize("levels", [None, 4])
def test_turns_from_the_table_are_those_of_the_jitter(levels):
    one, other = (RandomSource(Seed(1), 1000) for _ in range(2))
    np.testing.assert_allclose(one.turns(7, levels, 1.1), Source.turns(other, 7, levels, 1.1), atol=1e-6)


@pytest.mark.parametrize("settings", [1, 2, 7])
@pytest.mark.parametrize("snr_db", [-25, 0, 20, 60, 150])
def test_the_receivers_rate_is_the_maximum_over_s(settings, snr_db):
    rng = np.random.default_rng(settings)
    h, errors = rng.normal(size=(2, settings, 60, 2)) @ [1, 1j] / np.sqrt(2)
    h, errors = h * 10 ** (snr_db / 20), errors * rng.choice([0.03, 0.3, 1], 60)

    def best(h, error):
        def loss(log_s):
            believed = 1 + np.exp(log_s) * abs(h + error) ** 2
            return -np.mean(
                np.log(believed) + np.exp(log_s) * ((1 + abs(h) ** 2) / believed - 1 - abs(error) ** 2)
            )

        return max(-optimize.minimize_scalar(loss, bounds=(-20, 8), method="bounded").fun, 0) / math.log(2)

    found = trusting_rate(h.astype(np.complex64), errors.astype(np.complex64))
    assert found == pytest.approx(list(map(best, h.T, errors.T)), rel=2e-3, abs=2e-4)


def test_an_exact_estimate_gives_the_papers_rate():
    h = np.random.default_rng(0).normal(size=(3, 50, 2)) @ [1, 1j]
    assert trusting_rate(h, 0 * h) == pytest.approx(np.log2(1 + abs(h) ** 2).mean(axis=0))


@pytest.mark.parametrize("shared", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["own", "shared"])
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    ("name", "values", "paper"),
    [
        ("Conventional", {}, irs.RRC(1)),
        ("RRC", {"settings": 3}, irs.RRC(3)),
        ("TD", {"settings": 4}, irs.TD(4)),
        ("ATD", {"settings": 4, "psi": 1.2}, irs.ATD(4, 1.2)),
        ("RandomMax", {"settings": 16}, irs.RandomMax(10**6, 16)),
        ("OBF", {"settings": 16, "delta": 2}, irs.OBF(10**6, 16, 2)),
        ("Fixed", {}, irs.Fixed()),
    ],
)
def test_with_exact_measurements_and_no_costs_a_scheme_is_the_papers(name, values, paper, link, shared):
    """A learner's block is so long here that the data which its probes carry does not count."""
    link, snr = LINKS[link], 0.3
    if name == "Fixed" and link.states:  # the paper's takes the state at phase 0, which is the first here
        values = {"state": 1 + sum(size > link.states.amplitude[0] for size in link.states.amplitude)}
    ours = paid_rates(name, EXACT | values, link, snr, shared, trials=8000, size=10)
    used, _ = paper.select(paper.sample(link, RandomSource(Seed(2), 8000)), snr)
    theirs = paper.block_rate(used)(snr)
    if np.ptp(theirs) == 0:
        assert ours == pytest.approx(theirs, rel=1e-4)
    else:  # the tolerance of 100 tests together
        assert stats.ks_2samp(ours.round(4), theirs.round(4)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Link(8), Link(8, phase_bits=2)),
        (Link(8, direct_db=3), Link(8, direct_db=3, phase_bits=2)),
        (Link(8, phase_bits=1), None),
        (Link(8, direct_db=3, states=DIODE), None),
    ],
)
def test_exact_ct_with_a_group_for_each_element_is_the_papers_with_few_phases(ours, theirs):
    found = paid_rates("CT", {"settings": 8} | EXACT, ours, 0.1)
    gains = irs.CT(search="best").sample(theirs or ours, RandomSource(Seed(2), 20_000))[0]
    assert stats.ks_2samp(found, np.log2(1 + 0.1 * gains)).pvalue > 1e-3


def test_cts_errors_are_those_of_real_patterns_on_real_states():
    """Hadamard patterns of a diode's two states, sent and undone in full."""
    rng, (on, off), trials = np.random.default_rng(0), DIODE.reflections, 40_000

    def gauss(*shape):
        return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    signs = np.array([[1, 1, 1], [-1, 1, -1], [1, -1, -1], [-1, -1, 1]])
    groups, direct = (gauss(3, 2, trials) * gauss(3, 2, trials)).sum(axis=1), 2**0.5 * gauss(trials)
    rows = np.hstack([np.ones((4, 1)), np.where(signs > 0, on, off)])
    heard = rows @ np.vstack([direct, groups]) + gauss(4, trials) / np.sqrt(0.2 * 2)
    estimates = np.linalg.solve(rows, heard)
    settings = np.array([[1, *one] for one in itertools.product((on, off), repeat=3)])
    chosen = settings[abs(settings @ estimates).argmax(axis=0)].T
    gains = abs((chosen * np.vstack([direct, groups])).sum(axis=0)) ** 2

    values = {"settings": 3, "pilots": 2, "data_pilots": 10**12}
    link = Link(6, direct_db=10 * math.log10(2), states=DIODE)
    assert plan_of("CT", values, Task(link, 10**24, 0.1, 1, 0)).bill[:2] == (4, 3)
    assert (
        stats.ks_2samp(paid_rates("CT", values, link, 0.2, trials=trials), np.log2(1 + 0.2 * gains)).pvalue
        > 1e-3
    )


def test_hadamard_matrices_are_orthogonal_and_hardly_larger_than_asked():
    for least in range(1, 140):
        matrix = patterns.hadamard(least)
        np.testing.assert_array_equal(matrix.T @ matrix, len(matrix) * np.eye(len(matrix)))
        assert (abs(matrix) == 1).all() and (matrix[:, 0] == 1).all()
        assert least <= len(matrix) <= least + (3 if least <= 48 else 7)


@pytest.mark.parametrize(
    ("name", "link", "uses"),
    [  # 4 settings, 3 pilots in a probe, 5 before the data, and 2 uses for a bit
        ("Conventional", Link(8), 5),
        ("RRC", Link(8), 4 * 5),
        ("TD", Link(8), 4 * 3 + 2 * 2 + 5),
        ("ATD", Link(8), 3 * (3 + 2) + 5),
        ("RandomMax", Link(8), 4 * 3 + 2 * 2 + 5),
        ("OBF", Link(8), 4 * 3 + 3 * 2 + 5),
        ("CT", Link(8), 4 * 3 + 8 * 2 + 5),
        ("CT", Link(8, direct_db=0), 5 * 3 + 8 * 2 + 5),
        ("CT", Link(8, direct_db=0, phase_bits=1), 8 * 3 + 4 * 2 + 5),
    ],
)
def test_each_scheme_is_charged_its_bill(name, link, uses):
    values = {"settings": 4, "pilots": 3, "data_pilots": 5}
    assert plan_of(name, values, Task(link, 200, 1e-3, 1, feedback_cost=2)).overhead == uses


@pytest.mark.parametrize("target", [1e-4, 1e-7, 1e-9])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Conventional", {"data_pilots": 8}),
        ("TD", {"settings": 4, "pilots": 4, "data_pilots": 8}),
        # The first of these fails on its last sub-surface, and the second by accepting a weak one.
        pytest.param(
            "ATD", {"settings": 4, "pilots": 9, "data_pilots": 8, "psi": 3.2}, marks=pytest.mark.weekly
        ),
        pytest.param(
            "ATD", {"settings": 4, "pilots": 5, "data_pilots": 8, "psi": 2.2}, marks=pytest.mark.weekly
        ),
    ],
)
@pytest.mark.slow
def test_descents_agree_with_quadrature(name, values, target):
    snr = 10 ** (paid_reference.power(name, 8, 200, target, **values) / 10)
    plan = plan_of(name, values, Task(Link(8), 200, target, 1, 1))
    runs = []
    fewest = 90 if name == "ATD" else 30  # its runs are skewed, so a few understate their own scatter
    while len(runs) < fewest or (stats.sem(runs) >= 0.25 and len(runs) < 600):
        runs.append(plan.rare_outage(500, target / 20, snr, Seed(len(runs))) / target)
    assert abs(np.mean(runs) - 1) < 4 * stats.sem(runs) + 0.03 and stats.sem(runs) < 0.25
    # The runs are skewed, so one large value can widen that tolerance. Their median is 0.7 to 1, give or
    # take a quarter, and falls below 0.1 if the chains lose sight of one way to fail.
    assert 0.25 < np.median(runs) < 2


@pytest.mark.parametrize(
    ("name", "values", "link", "P_db"),
    [
        ("RRC", {"settings": 6, "data_pilots": 3}, Link(4, phase_bits=1), 13),
        ("OBF", {"settings": 16, "data_pilots": 8, "delta": 2}, LINKS["nakagami, 2 bits"], -1),
        ("OBF", {"settings": 5, "data_pilots": 8, "delta": 2}, Link(6, states=DIODE), 13),
        ("CT", {"settings": 4, "data_pilots": 8}, Link(8, direct_db=0), 4),
    ],
)
@pytest.mark.slow
def test_descents_agree_with_counting(name, values, link, P_db):
    plan, snr = plan_of(name, values, Task(link, 200, 1e-4, 1, 1)), 10 ** (P_db / 10)
    (count,) = plan.count_outages([snr], 10**6, Seed(99), 1e-4, share=False)
    runs = 10**6 * np.array([plan.rare_outage(300, 5e-6, snr, Seed(i)) for i in range(30)])
    assert 30 < count < 3000 and abs(runs.mean() - count) < 4 * math.sqrt(stats.sem(runs) ** 2 + count)

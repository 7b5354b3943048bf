"""A reader's own fading or scheme, and the ways in which it can break the contract."""

from dataclasses import dataclass

import numpy as np
import pytest

import irs
from irs import RRC, Link

ESTIMATORS = [
    pytest.param(lambda *case: irs.simulate(*case, trials=50_000), id="simulate"),
    pytest.param(lambda *case: irs.simulate_rare(*case, rtol=0.5), id="simulate_rare"),
]
GENERATOR, BUFFERS = np.random.default_rng(0), {}


def fading(draw):
    return Link(4, [0, 5], fading=type("Mine", (irs.Fading,), {"draw": staticmethod(draw)})())


def scheme(parent=irs.Scheme, **methods):
    return type("Mine", (parent,), {name: staticmethod(method) for name, method in methods.items()})


def buffered(values):
    BUFFERS.setdefault(values.shape, np.empty(values.shape))[:] = values
    return BUFFERS[values.shape]


@pytest.mark.parametrize("estimate", ESTIMATORS)
@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda s, M: (s.exponential(M - 1), None), r"shape \(3, \d+\). It must be \(M, trials\)"),
        (lambda s, M: (s.exponential(M).T, None), "must be"),
        (lambda s, M: (s.exponential(M), s.uniform(1)), "must be"),
        (lambda s, M: s.exponential(M), "a pair"),
        (lambda s, M: (s.normal(M) + 1j * s.normal(M), None), "real powers"),
        (lambda s, M: (s.normal(M), None), "not negative"),
        (lambda s, M: (np.random.exponential(size=(M, s.trials)), None), "source.exponential"),  # noqa: NPY002
        (lambda s, M: (GENERATOR.exponential(size=(M, s.trials)), None), "source.exponential"),
        (lambda s, M: (s.exponential(M), GENERATOR.random((M, s.trials))), "source.uniform"),
        (lambda s, M: (np.random.default_rng(1).exponential(size=(M, s.trials)), None), "source.exponential"),
        (lambda s, M: (buffered(s.exponential(M)), None), "overwrites"),
    ],
)
def test_a_fading_that_breaks_the_contract_is_refused(draw, message, estimate):
    with pytest.raises(irs.ParameterError, match=message):
        estimate(RRC(2), fading(draw))


@pytest.mark.parametrize("estimate", ESTIMATORS)
@pytest.mark.parametrize(
    ("mine", "message"),
    [
        (scheme(sample=lambda link, s: s.exponential(1) * GENERATOR.random(s.trials)), "source.uniform"),
        (scheme(sample=lambda link, s: buffered(s.exponential(1))), "overwrites"),
        (scheme(sample=lambda link, s: s.exponential(1) * link.snr[0]), "override select"),
        (scheme(RRC, select=lambda gains, snr: (np.multiply(gains, 0.5, out=gains), None)), "Work on a copy"),
        (scheme(RRC, select=lambda gains, snr: (gains[0], None)), "select must return"),
        (scheme(RRC, block_rate=lambda gains: lambda snr: np.log2(1 + snr * gains)), "one rate for each"),
    ],
)
def test_a_scheme_that_breaks_the_contract_is_refused(mine, message, estimate):
    with pytest.raises(irs.ParameterError, match=message):
        estimate(mine(), Link(4, [0, 5]))


@pytest.mark.parametrize("estimate", ESTIMATORS)
def test_arrays_that_the_reader_keeps_are_never_changed(estimate):
    kept = []

    def keep(values):
        kept.append((values, values.copy()))
        return values

    estimate(irs.OBF(4, 2), fading(lambda s, M: (keep(s.exponential(M)), keep(s.uniform(M)))))
    estimate(scheme(sample=lambda link, s: keep(s.exponential(1)))(), Link(4, 20))
    assert kept and all(np.array_equal(*pair) for pair in kept)


def test_a_table_that_repeats_in_every_block_is_refused():
    table = GENERATOR.exponential(size=(4, 2**14))
    link, before = fading(lambda s, M: (table[:, : s.trials], None)), table.copy()
    with pytest.raises(irs.ParameterError, match="from_channels"):
        irs.simulate(RRC(), link, trials=50_000)
    assert np.array_equal(table, before)
    with pytest.raises(irs.ParameterError, match="source"):
        irs.simulate_rare(RRC(), link)


@pytest.mark.parametrize("estimate", ESTIMATORS)
def test_trials_that_are_not_independent_are_refused(estimate):
    for draw in (
        lambda s, M: (s.generator.exponential(size=(M, s.trials)), None),
        lambda s, M: ((powers := s.exponential(M)) / powers.mean(), None),
    ):
        with pytest.raises(irs.ParameterError, match="mixes its trials, or they do not follow"):
            estimate(RRC(), fading(draw))


def test_a_sampler_that_draws_again_after_a_deep_fade_is_refused_for_rare_events():
    def sample(link, source):
        gains = source.exponential(1)
        return np.where(gains < 1e-4, source.exponential(1), gains) if (gains < 1e-4).any() else gains

    with pytest.raises(irs.ParameterError, match="same calls"):
        irs.simulate_rare(scheme(sample=sample)(), Link(1, 60))


def test_a_mean_power_far_from_1_is_refused():
    with pytest.raises(irs.ParameterError, match="mean power near 2"):
        irs.simulate(RRC(), fading(lambda s, M: (s.normal(M) ** 2 + s.normal(M) ** 2, None)), trials=10)


def test_a_subclass_inherits_no_shortcut_that_its_own_code_undoes():
    class Longer(irs.OBF):
        def sample(self, link, source):
            return self.T * super().sample(link, source)

    snr = irs.simulate(Longer([2, 8], 2), Link(4), trials=100).snr.values
    assert snr[1] == pytest.approx(4 * snr[0])
    Longer.shares_draws = ("T",)
    with pytest.raises(irs.ParameterError, match="shares_draws"):
        irs.simulate(Longer([2, 8], 2), Link(4), trials=100)
    lossy = scheme(RRC, snr=lambda link: link.snr / 10)()
    assert irs.outage(lossy, Link(4, 10)).item() == pytest.approx(
        irs.outage(RRC(), Link(4, 0)).item(), rel=0.1
    )


def test_a_name_does_not_make_a_fading_the_papers():
    @dataclass(frozen=True)
    class Rayleigh(irs.Fading):
        def draw(self, source, M):
            return np.ones((M, 1)), None

    with pytest.raises(irs.NoFormulaError):
        irs.outage(RRC(), Link(4, fading=(Rayleigh(), irs.Rayleigh())), method="exact")


def test_a_missing_decorator_is_named():
    class Mine(RRC):
        tries: int

    with pytest.raises(TypeError, match="@dataclass"):
        Mine(tries=2)


@pytest.mark.filterwarnings("error")
def test_a_surface_too_large_for_its_distances_is_refused():
    def link(M, **options):
        return Link.from_geometry(M, 1, 2, 2.4e9, 1e6, 7, **options)

    assert irs.required_elements(RRC(), link(16, P_db=-40), 0.01) < 128
    assert link(4096, far_field_M=None).M == 4096
    for use in (
        lambda: link(4096),
        lambda: link([16, 4096]),
        lambda: link(16).at({"M": 4096}),
        lambda: link(100, gain_db=50),
        lambda: irs.required_elements(RRC(), link(16, P_db=-60), 0.01),
    ):
        with pytest.raises(irs.ParameterError, match="far-field"):
            use()

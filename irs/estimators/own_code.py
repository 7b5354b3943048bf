"""Trial runs of a reader's own scheme or fading, which refuse code that would give a wrong number."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from irs.estimators import dry_run
from irs.estimators.parallel import blas
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.channel import draw_hop
from irs.model.fading import Fading
from irs.model.link import Link
from irs.model.source import RandomSource, Source
from irs.model.states import States
from irs.schemes.base import Scheme

Sampler = Callable[[Source], list[Array]]
DRAW = (
    "Draw with source.normal(rows), source.uniform(rows), source.exponential(rows) or source.gamma(rows, "
    "shape), and not with np.random or a generator of your own. In a protocol, that is air.source."
)
ONE_BY_ONE = "Compute each column from the same column of the draws, and give every mean or maximum its axis."


class _Replay(RandomSource):
    """Chosen trials of one fixed block, in double precision."""

    def __init__(self, size: int, columns: Sequence[int]) -> None:
        super().__init__(np.random.SeedSequence(1), len(columns))
        self._block, self._columns = RandomSource(np.random.SeedSequence(0), size), list(columns)

    def _pick(self, values: Array) -> Array:
        return values.take(self._columns, axis=1).astype(float)

    def uniform(self, rows: int, limit: float = math.pi) -> Array:
        return self._pick(self._block.uniform(rows, limit))

    jitter, uniforms, turns = uniform, Source.uniforms, Source.turns

    def exponential(self, rows: int) -> Array:
        return self._pick(self._block.exponential(rows))

    def gamma(self, rows: int, shape: float) -> Array:
        return self._pick(self._block.gamma(rows, shape))

    def choose(self, count: int, width: int = 1) -> Array:
        return self._block.choose(count)[self._columns]


def check(variants: Sequence[Scheme], link: Link) -> None:
    """Test what is not ours. The variants share their draws."""
    check_fadings(link)
    if _is_theirs(scheme := variants[0]):
        with blas.one_thread():
            size = _trials(dry_run.count(scheme, link).draws)
            check_randomness(f"{type(scheme).__name__}.sample", _sampler(scheme, link), size)
            _check_sharing(variants, link, size)
            _check_states(scheme, link, size)
            _check_rate(scheme, link, size)


def check_fadings(link: Link) -> None:
    """Test the reader's own fadings."""
    for hop in filter(_is_theirs, link.hops):
        with blas.one_thread():
            _check_fading(hop, link.M, _trials(link.M))


def _trials(draws: int) -> int:
    return int(np.clip(2**20 // draws, 3, 64))


def _is_theirs(owner: object) -> bool:
    return not type(owner).__module__.startswith("irs.")


def _sampler(scheme: Scheme, link: Link) -> Sampler:
    return lambda source: [np.asarray(scheme.sample(link, source))]


def _same(first: Sequence[Array], second: Sequence[Array]) -> bool:
    return all(np.allclose(a, b, rtol=1e-4, atol=1e-9) for a, b in zip(first, second, strict=True))


def _check_fading(hop: Fading, M: int, size: int) -> None:
    def sampler(source: Source) -> list[Array]:
        return [np.atleast_2d(part) for part in draw_hop(hop, source, M) if part is not None]

    name, parts = f"{type(hop).__name__}.draw", sampler(_Replay(size, range(size)))
    if (
        any(part.dtype.kind not in "fiub" or not np.isfinite(part).all() for part in parts)
        or (parts[0] < 0).any()
    ):
        raise ParameterError(
            f"{name} must return real powers that are not negative, and real phases, all finite."
        )
    draws = RandomSource(np.random.SeedSequence(0), max(2**16 // M, size))
    means = sampler(draws)[0].mean(axis=0)
    error = means.std() / len(means) ** 0.5
    if len(means) >= 32 and error > 0 and abs(means.mean() - 1) > max(0.5, 6 * error):
        raise ParameterError(
            f"{name} gives a mean power near {means.mean():.2g}, and not 1, so sigma2_db would not be the "
            "mean gain through one element. Divide the powers by their expected value."
        )
    check_randomness(name, sampler, size)


def check_randomness(name: str, sampler: Sampler, size: int) -> None:
    """The same draws must give the same, and each trial must follow from its own draws alone."""
    returned = sampler(_Replay(size, range(size)))
    trials = [part.copy() for part in returned]
    if not _same(trials, sampler(_Replay(size, range(size)))):
        raise ParameterError(f"{name} takes random numbers that do not come from its source. {DRAW}")
    # A choice that looks at other trials comes out the same in many of them, so one trial is not enough.
    for column in range(min(size, 24)):
        own = [part[:, min(column, part.shape[1] - 1), None] for part in trials]
        if not _same(sampler(_Replay(size, [column] * size)), own):
            raise ParameterError(
                f"{name} mixes its trials, or they do not follow from its source. {ONE_BY_ONE} {DRAW} For a "
                "table of channels, use irs.Link.from_channels."
            )
    if not _same(trials, returned):
        raise ParameterError(
            f"{name} overwrites the array that it returned before. Return a new one each time."
        )


def _check_sharing(variants: Sequence[Scheme], link: Link, size: int) -> None:
    """One draw serves every power, and every variant."""

    def gains(scheme: Scheme, at: Link) -> list[Array]:
        return _sampler(scheme, at)(_Replay(size, range(size)))

    name, expected = type(variants[0]).__name__, gains(variants[0], link)
    for P_db in (min(link.P_db), max(link.P_db)) if isinstance(link.P_db, tuple) else ():
        if not _same(expected, gains(variants[0], link.at({"P_db": (P_db,)}))):
            raise ParameterError(
                f"{name}.sample depends on the power, but one draw serves every power. Return every "
                "candidate gain, and override select."
            )
    other = gains(variants[-1], link)
    if other[0].shape != expected[0].shape or not _same(expected, other):
        raise ParameterError(f"{name}.sample depends on one of its shares_draws. List only what it ignores.")


def _check_states(scheme: Scheme, link: Link, size: int) -> None:
    """A sampler that sums the paths by itself would give the gains of an ideal surface."""
    if link.states is None:
        return
    dimmed = States(np.multiply(link.states.amplitude, 0.5), link.states.phase_deg)
    link = link.at({"direct_db": None, "direct_K_db": None})  # a scheme may use that path alone
    first, second = (
        scheme.sample(at, _Replay(size, range(size))) for at in (link, link.at({"states": dimmed}))
    )
    if np.array_equal(first, second) and np.any(first):
        raise ParameterError(
            f"{type(scheme).__name__}.sample ignores the link's states. Take its gains from channel.gain or "
            "channel.gains_in, or give it a link without states."
        )


def _check_rate(scheme: Scheme, link: Link, size: int) -> None:
    gains = np.array(scheme.sample(link, _Replay(size, range(size))))
    before, name = gains.copy(), type(scheme).__name__
    for snr in (float(scheme.snr(link).min()), float(scheme.snr(link).max())):
        used, _ = scheme.select(gains, snr)
        if np.ndim(used) != 2 or np.shape(used)[1] != size:
            raise ParameterError(
                f"{name}.select must return gains of shape (channel uses, trials), and probes or None."
            )
        if np.shape(scheme.block_rate(used)(snr)) != (size,):
            raise ParameterError(
                f"{name}.block_rate must give one rate for each trial, in the shape (trials,)."
            )
    if not np.array_equal(gains, before):
        raise ParameterError(
            f"{name} changes the gains in select or block_rate, and they are used again. Work on a copy."
        )

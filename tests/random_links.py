"""Seeded random links for the tuner, and two protocols that played no part in its design."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import irs


@dataclass(frozen=True)
class Shortlist(irs.Protocol):
    """The strongest few of some probed settings share the data."""

    settings: int = irs.between(2, 256)
    kept: int = irs.between(1, 16)
    pilots: int = irs.between(1, "block")

    def check(self, link):
        if self.kept > self.settings:
            raise irs.ParameterError("It cannot keep more settings than it has probed.")

    def run(self, air):
        candidates = air.random_settings(self.settings)
        best = np.argsort(-abs(air.probe_each(candidates, self.pilots)), axis=0)[: self.kept]
        air.send(*map(candidates.pick, air.feedback(best, bits=math.ceil(math.log2(self.settings)))))


@dataclass(frozen=True)
class SecondChance(irs.Protocol):
    """The best of a first round is kept if it is loud enough. Otherwise a second round may beat it."""

    first: int = irs.between(1, 128)
    second: int = irs.between(1, 128)
    pilots: int = irs.between(1, "block")
    level: float = irs.between(0, 200)

    def run(self, air):
        count = self.first + self.second
        candidates = air.random_settings(count)
        early = abs(air.probe_each(list(candidates)[: self.first], self.pilots))
        again = air.feedback(early.max(axis=0) ** 2 < self.level, bits=1)
        late = abs(air.probe_each(list(candidates)[self.first :], self.pilots, only=again))
        best = np.concatenate([early, late]).argmax(axis=0)
        air.send(candidates.pick(air.feedback(best, bits=math.ceil(math.log2(count)))))


class Case(NamedTuple):
    protocol: irs.Protocol
    link: irs.Link
    conditions: dict

    def __str__(self):
        return f"{type(self.protocol).__name__} on {self.link.describe()} {self.conditions}"


OURS = ["RRC", "TD", "ATD", "RandomMax", "OBF", "CT", "Sweep", "RRC", "CT"]
PROTOCOLS = [*(getattr(irs.protocols, name) for name in OURS), Shortlist, SecondChance]
FIRST_TIGHT = 66  # from this number on, blocks are so short that the curves are flat


def random_case(number):
    """The protocols take turns. The link's SNR through one element is its power."""
    generator, kind = np.random.default_rng([2, number]), PROTOCOLS[number % len(PROTOCOLS)]

    def one_of(*options):
        return options[generator.integers(len(options))]

    M, columns = one_of((8, 4), (16, 4), (20, 5), (24, 6), (36, 6), (64, 8))
    block = round(math.exp(generator.uniform(math.log(25), math.log(400))))
    source = irs.Rician(10, 25, 10, columns=columns)
    spread = {"azimuth_spread_deg": 60, "elevation_spread_deg": 30}
    sights = [(source, irs.Rician(5, -15, 20, columns=columns, **angles)) for angles in ({}, spread)]
    scattered = [irs.Rayleigh(), irs.Rayleigh(), irs.Correlated(0.25, columns=columns), irs.Nakagami(2)]
    fading = one_of(*sights) if kind is irs.protocols.Sweep else one_of(*scattered, *sights)
    hardware = one_of(
        {}, {}, {"phase_bits": 1}, {"phase_bits": 2}, {"states": irs.States([1, 0.6], [0, 160])}
    )
    link = irs.Link(M, fading=fading, direct_db=one_of(None, None, None, 3), **hardware)
    conditions = {"block": block, "target": one_of(1e-2, 1e-2, 1e-3), "rho": one_of(0.5, 1, 1, 2, 3)}
    if not isinstance(fading, irs.Nakagami) and generator.random() < 0.6:
        conditions["coherence"] = round(block / one_of(0.25, 0.5, 1, 2, 4, 8))
    conditions |= {"feedback_error": one_of(0, 0, 0.002, 0.02), "switch_cost": one_of(0, 0, 0, 2)}
    if number >= FIRST_TIGHT:
        block = one_of(12, 14, 18, 25, 35)
        conditions = {"block": block, "target": 1e-3, "rho": 1}
        drift = {} if isinstance(fading, irs.Nakagami) else {"coherence": block}
        conditions |= one_of({}, drift, drift, {"feedback_error": 0.01})
    return Case(kind(), link, conditions)

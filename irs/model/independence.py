"""How many independent draws the rows of a sample of channels are worth."""

from typing import NamedTuple

import numpy as np
from scipy import special

from irs.inputs.values import Array

SWINGS = 20
NEAR, FAR = 3.5, 5
"""The standard errors from which a correlation counts: that of neighbours, and that of any other distance."""
CHANCE = 1e-4
"""The probability below which runs of rows are taken to differ. It is about that of exceeding NEAR."""


class Arranged(NamedTuple):
    """The rows to draw from, with equal ones side by side, and the independent draws that they are worth.

    ``worth_in_any_order`` allows only for the repeats, and ``worth`` also for rows like their neighbours.
    """

    rows: Array
    worth: int
    worth_in_any_order: int


def arrange(paths: Array, all_places: bool) -> Arranged:
    """Count the independent draws among the rows. With ``all_places``, their order does not matter.

    Repeats weigh as Kish's effective sample size says. Rows that carry nothing are no repeats of each other.
    """
    first_seen: dict[object, int] = {}
    owners = [first_seen.setdefault(row.tobytes() if row.any() else i, i) for i, row in enumerate(paths + 0)]
    distinct, counts = np.unique(owners, return_counts=True)
    counts //= np.gcd.reduce(counts)
    if len(distinct) == 1:
        return Arranged(distinct, 1, 1)
    unordered = counts.sum() ** 2 / (counts**2).sum()
    if all_places:
        # A comparison sets runs of rows against each other, so each run must stand for all the places.
        order = np.random.default_rng(0).permutation(len(distinct))
        distinct, counts, worth = distinct[order], counts[order], unordered
    else:
        rows = paths[distinct]
        gains = abs(rows), abs(rows).sum(axis=1, keepdims=True), abs(rows.sum(axis=1, keepdims=True))
        worth = unordered / max(map(_correlation_time, gains))
    return Arranged(distinct.repeat(counts), max(round(worth), 2), max(round(unordered), 2))


def _correlation_time(series: Array) -> float:
    """The rows that are worth one, for the mean of a column. It is 1 unless nearby rows are clearly alike.

    It adds up the autocorrelation of the ranks, which keep a few strong rows from deciding. Fading swings
    back after its first zero, so the sum is the largest within some swings. Any clear peak beyond is added,
    as from a second lap of a route.
    """
    rows = len(series)
    columns = series[:, :: -(-series.shape[1] // 16)].astype(np.float32).T  # a few elements speak for all
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in columns], dtype=float)
    ranks -= ranks.mean(axis=1, keepdims=True)
    spectrum = abs(np.fft.rfft(ranks, 2 * rows)) ** 2
    covariance = np.fft.irfft(spectrum.sum(axis=0))[:rows]
    if not covariance[0]:
        return 1.0
    correlation = covariance[1:] / covariance[0]
    are_alike = correlation[0] > min(NEAR / np.sqrt(rows), 0.7)
    reach = SWINGS * int(np.argmax(correlation <= 0)) if are_alike else _longest_run(ranks)
    near, far = 1 + 2 * correlation[:reach].cumsum().max(initial=0), correlation[reach:]
    return float(near + 2 * far[far > FAR * np.sqrt(near / rows)].sum())


def _longest_run(ranks: Array) -> int:
    """The length of the longest runs of rows that clearly differ from each other, or 0 if none do.

    The draws of one place may be too faintly alike to show between neighbours, and still shift the mean of
    their whole run. So this is the Kruskal-Wallis test on halves, quarters and so on, down to runs of four.
    ``ranks`` is ``(columns, rows)``, with a mean of 0 in each column.
    """
    rows, products = ranks.shape[1], ranks @ ranks.T
    columns_worth = products.trace() ** 2 / (products**2).sum()  # Satterthwaite's, since they may be alike
    for runs in 2 ** np.arange(1, int(np.log2(rows)) - 1):
        edges = np.arange(runs + 1) * rows // runs
        between = (np.add.reduceat(ranks, edges[:-1], axis=1) ** 2 / np.diff(edges)).sum()
        statistic = (rows - 1) * between / products.trace()
        if special.chdtrc(columns_worth * (runs - 1), columns_worth * statistic) < CHANCE:
            return int(rows // runs)
    return 0

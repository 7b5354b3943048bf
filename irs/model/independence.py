"""How many independent draws the rows of a sample of channels are worth."""

import numpy as np

from irs.inputs.values import Array

SWINGS = 20
NEAR, FAR = 3.5, 5
"""The standard errors from which a correlation counts: that of neighbours, and that of any other distance."""


def arrange(paths: Array) -> tuple[Array, int]:
    """The rows to draw from, with equal ones side by side, and the independent draws that they are worth.

    Repeats weigh as Kish's effective sample size says. Rows that carry nothing are no repeats of each other.
    """
    first_seen: dict[object, int] = {}
    owners = [first_seen.setdefault(row.tobytes() if row.any() else i, i) for i, row in enumerate(paths + 0)]
    distinct, counts = np.unique(owners, return_counts=True)
    counts //= np.gcd.reduce(counts)
    if len(distinct) == 1:
        return distinct, 1
    rows = paths[distinct]
    gains = abs(rows), abs(rows).sum(axis=1, keepdims=True), abs(rows.sum(axis=1, keepdims=True))
    worth = counts.sum() ** 2 / (counts**2).sum() / max(map(_correlation_time, gains))
    return distinct.repeat(counts), max(round(worth), 2)


def _correlation_time(series: Array) -> float:
    """The rows that are worth one, for the mean of a column. It is 1 unless neighbours are clearly alike.

    It adds up the autocorrelation of the ranks, which keep a few strong rows from deciding. Fading swings
    back after its first zero, so the sum is the largest within some swings. Any clear peak beyond is added,
    as from a second lap of a route.
    """
    rows = len(series)
    columns = series[:, :: -(-series.shape[1] // 16)].astype(np.float32).T  # a few elements speak for all
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in columns], dtype=float)
    spectrum = abs(np.fft.rfft(ranks - ranks.mean(axis=1, keepdims=True), 2 * rows)) ** 2
    covariance = np.fft.irfft(spectrum.sum(axis=0))[:rows]
    if not covariance[0]:
        return 1.0
    correlation = covariance[1:] / covariance[0]
    are_alike = correlation[0] > min(NEAR / np.sqrt(rows), 0.7)
    reach = SWINGS * int(np.argmax(correlation <= 0)) if are_alike else 0
    near, far = 1 + 2 * correlation[:reach].cumsum().max(initial=0), correlation[reach:]
    return float(near + 2 * far[far > FAR * np.sqrt(near / rows)].sum())

"""Make deepmimo.npz with DeepMIMO 4.0.5, which the tests themselves do not need: pip install deepmimo

The surface has 4 by 2 elements. The first hop is one ray of -60 dB. On the second, each of three users has
one such ray, and a fourth has two of half its amplitude that arrive together.
"""

from pathlib import Path

import deepmimo as dm
import numpy as np


def channels(power_db, surface):
    """In the time domain, and with DeepMIMO's defaults. Each row of powers holds the rays of a user."""
    power, rng = np.array(power_db, float), np.random.default_rng(0)
    users = len(power)
    ranges = {"phase": 180, "aoa_az": 60, "aod_az": 60, "aoa_el": 120, "aod_el": 120, "delay": 1e-7}
    rays = {name: 0 * power + rng.uniform(most / 2, most, (users, 1)) for name, most in ranges.items()}
    places = {"rx_pos": np.ones((users, 3)), "tx_pos": np.zeros((1, 3))}
    dataset = dm.Dataset(rays | places | {"power": power, "inter": 0 * power, "doppler": 0 * power})
    found = []
    for freq_domain in (False, True):
        parameters = dm.ChannelParameters(freq_domain=freq_domain, doppler=True)
        for end in ("bs_antenna", "ue_antenna"):
            parameters[end]["shape"] = np.array([4, 2] if end == surface else [1, 1])
        found.append(dataset.compute_channels(parameters))
    return found


half = -60 + 20 * np.log10(0.5)
h, h_by_default = channels([[-60, np.nan]], surface="ue_antenna")
g, g_by_default = channels([[-60, np.nan]] * 3 + [[half, half]], surface="bs_antenna")
np.savez(
    Path(__file__).with_name("deepmimo.npz"), h=h, g=g, h_by_default=h_by_default, g_by_default=g_by_default
)

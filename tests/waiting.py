"""Waiting for another thread or process, without racing it and without waiting for ever."""

import time

PATIENCE = 120  # seconds, for a very busy machine


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.02)

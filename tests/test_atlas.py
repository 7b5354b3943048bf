"""The stored atlas, the way in which it is made, and the tables that are read from it."""

import json
from concurrent.futures import ThreadPoolExecutor

import calculator
import numpy as np
import pytest
from distributed import Client

import irs
from irs import Link
from irs.report import atlas
from irs.report.atlas import Cell, making

SMALL = atlas.grid([2, 4], [12], [0.1], [1])


def test_the_stored_atlas_has_its_grid_and_says_how_it_was_made():
    stored = atlas.stored()
    computed = stored.power.notnull().all("scheme").to_series()
    assert set(computed[computed].index) == {(cell.case, cell.M, cell.block) for cell in atlas.grid()}
    assert stored.attrs["notebook"] == "atlas" and json.loads(stored.attrs["parameters"])["remake"]
    half = (stored.power_high - stored.power_low.where(np.isfinite(stored.power))) / 2
    assert half.quantile(0.99) <= 0.5
    for case, powers in calculator.filled(stored).groupby("case"):  # no gap is left, and none extrapolated
        blocks = [cell.block for cell in atlas.grid() if cell.case == case]
        within = (powers.block >= min(blocks)) & (powers.block <= max(blocks))
        assert (powers.notnull() == within).all()


def test_the_form_is_within_a_decibel_off_the_grid_and_names_the_winner_or_a_tie():
    missed = calculator.errors(atlas.stored())
    assert missed.sizes["check"] >= 10 and missed.of_winner.max() <= 1 and missed.loss.max() <= 0.6


@pytest.mark.parametrize("condition", atlas.CONDITIONS)
def test_a_table_from_the_atlas_is_that_of_compare(condition):
    link = Link(8, sigma2_db=-120, noise_db=-100, amplitude=0.5)
    read = atlas.lookup(link, 25, 1e-3, 1, condition, tolerance_db=0.5).sel(scheme=["RRC", "RandomMax"])
    costs = Cell(8, 25, condition=condition).costs
    computed = irs.compare(link, 25, schemes=["RRC", "RandomMax"], tolerance_db=0.5, **costs)
    assert read.attrs == computed.attrs and list(read) == list(computed)
    assert (read.power_low - 0.5 < computed.power_high).all() and (
        computed.power_low - 0.5 < read.power_high
    ).all()
    assert "Choose" in irs.recommend(read)


@pytest.mark.parametrize("blocks", [[12, 25], [12, 13]], ids=["read", "computed"])
def test_each_block_of_a_moving_link_keeps_its_coherence(blocks):
    table = atlas.compare(Link([8]), blocks, 1e-3, 1, "moving", tolerance_db=3)
    assert table.power.dims == ("scheme", "M", "block") and table.coherence.values.tolist() == blocks
    point = table.sel(M=8, block=12, scheme=["RRC"])
    assert "drifts" in irs.recommend(point)
    assert irs.simulate_tuned(point, Link(8), trials=10).attrs["coherence"] == 12


@pytest.mark.parametrize(
    ("link", "block", "changes"),
    [
        (Link(8, fading=irs.Rician(0)), 25, {}),
        (Link(8, phase_bits=1), 25, {}),
        (Link([8, 9]), 25, {}),
        (Link(8), [25, 26], {}),
        (Link(8), 25, {"feedback_cost": 2}),
        (Link(8), 25, {"seed": 1}),
        (Link(8), 25, {"coherence": 50}),
        (Link(8), 25, {"settings": 2}),
        (Link(8), 25, {"tolerance_db": 0.4}),
    ],
)
def test_any_other_link_is_not_read_from_the_atlas(link, block, changes):
    assert atlas.lookup(Link(8), 25, 1e-3, 1, tolerance_db=0.5) is not None
    assert atlas.lookup(link, block, 1e-3, 1, **{"tolerance_db": 0.5} | changes) is None


def test_an_atlas_that_disagrees_stops_the_build():
    stored, cells = atlas.stored(), [Cell(8, 12, 1e-2)]
    assert atlas.check(stored, cells) < 1
    shift = 2 * (stored.scheme == "CT")
    stale = stored.assign(
        {name: stored[name].copy(data=stored[name] + shift) for name in ("power", "power_high")}
    )
    with pytest.raises(ValueError, match="out of date.*CT"):
        atlas.check(stale, cells)


def test_a_stopped_run_goes_on_and_dask_gives_the_same(tmp_path, monkeypatch):
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        whole = atlas.make(SMALL, [], tmp_path, 1, 0, None, client)
    first, second = sorted(tmp_path.rglob("*.json"))
    second.write_text(second.read_text()[:40])
    done, compute = [], making._compute
    monkeypatch.setattr(making, "_compute", lambda cell, *others: done.append(cell) or compute(cell, *others))
    with ThreadPoolExecutor(1) as thread:
        assert atlas.make(SMALL, [], tmp_path, 1, 0, None, thread).identical(whole) and done == SMALL[1:]
        atlas.make(SMALL[:1], [], tmp_path, 1, 1, None, thread)
    assert done == SMALL[::-1]


def test_an_impossible_cell_is_refused_before_the_work(tmp_path):
    with pytest.raises(irs.ParameterError, match="target=0.95"):
        atlas.make([*SMALL, Cell(4, 12, 0.95)], [], tmp_path, 1, 0, None, None)
    assert not list(tmp_path.iterdir())

"""The chapters channel, rrc and ct, on a reader's sizes and on another link than the paper's."""

import json
from types import SimpleNamespace

import pytest
import xarray as xr

import irs
from irs.publish import project
from irs.report import captions, defaults

NOTEBOOKS = {notebook.name: notebook for notebook in project.notebooks(project.shipped()).values()}
COARSE = {"M": "[4, 8]", "fading": "rician", "K_db": 3, "phase_bits": 1, "sigma2_db": -150, "noise_db": -124}


@pytest.fixture
def chapter(cells, no_pictures, tmp_path):
    """Run a chapter without its short programs and solutions, and give a function that opens a dataset."""

    def run(name, given):
        notebook = NOTEBOOKS[name]
        folded = [
            cell
            for cell in notebook.content["cells"]
            if {"hide-input", "remove-input"} & set(cell["metadata"].get("tags", []))
            and "page.agree(" not in cell["source"]
        ]
        short = SimpleNamespace(content=notebook.content | {"cells": folded})
        cells(short, notebook.resolve({"trials": 4000, "workers": 1} | given, "draft"))
        return lambda dataset: xr.load_dataset(tmp_path / f"{dataset}.nc")

    return run


def assert_agrees(data, true, simulated):
    """Where many outages were counted, the two differ by less than twice the sum of their half-widths."""
    counted = (data[simulated] > 0.02) & (data[simulated] < 0.9)
    widths = sum(data[f"{name}_high"] - data[f"{name}_low"] for name in (true, simulated))
    assert counted.sum() >= 3
    assert (abs(data[true] - data[simulated]) < widths).where(counted, True).all()


@pytest.mark.slow
def test_ct_draws_every_size_and_names_only_the_curves_that_are_there(chapter):
    fig9 = chapter("ct", {"M": "[32, 64]", "rtol": "none"})("fig9")
    falling = (fig9.inversion > 1e-10) & (fig9.inversion < 0.9)
    assert (falling.sum("P_db") >= 8).all() and (fig9.inversion.min("P_db") < 1e-10).all()
    assert "theorem3_from_2M" not in fig9 and "gap_from_1" not in fig9
    assert "Below" not in fig9.attrs["caption"] and "series" not in fig9.attrs["alt"]
    assert "cannot be summed accurately at $M = 32$ and $M = 64$" in fig9.attrs["caption"]


@pytest.mark.slow
def test_channel_takes_the_link_but_its_correlation_keeps_the_papers_and_its_whole_sweep(chapter):
    saved = chapter("channel", COARSE | {"M": "[6, 12]"})
    law, fig8 = saved("gain_law"), saved("fig8")
    assert law.M.values.tolist() == [2, 6, 12] and law.true.attrs["phase_bits"] == 1
    assert not {"exact", "lemma1"} & set(law) and "Lemma 1 are left out" in law.attrs["caption"]
    assert_agrees(law, "true", "simulated")
    assert fig8.M.values.tolist() == [1, 2, 4, 6, 8, 12, 16, 32, 64]
    assert fig8.attrs["caption"].startswith("This figure keeps the paper's link")


@pytest.mark.slow
def test_rrc_leaves_out_the_theorems_that_do_not_hold(chapter):
    saved = chapter("rrc", COARSE | {"T": 2, "T_sweep": "[1, 4]", "error_variance": 0})
    fig3 = saved("fig3")
    for name in ("fig3", "rrc_theorems", "rrc_vs_T"):
        assert not {"theorem1", "theorem2", "proposition1"} & set(saved(name))
    assert "are left out" in saved("rrc_theorems").attrs["caption"]
    assert_agrees(fig3, "true", "simulated")
    assert_agrees(saved("rrc_against_ct"), "ct_1", "ct_1_simulated")
    assert (fig3.true.max("P_db") > 0.9).all() and (fig3.true.min("P_db") < 1e-3).all()
    assert json.loads(fig3.attrs["parameters"])["P_db"] == fig3.P_db.values.tolist()


@pytest.mark.slow
def test_ct_leaves_out_theorem_3_on_coarse_phases(chapter):
    saved = chapter("ct", COARSE | {"error_variance": "[0, 0.3, 0.6]"})
    fig9, sweep = saved("fig9"), saved("ct_vs_error_variance")
    assert not {"inversion", "theorem3_from_2M"} & set(fig9) and "rate" not in sweep
    assert "Theorem 3 is left out" in fig9.attrs["caption"] and "Theorem 3" not in sweep.attrs["layout"]
    assert_agrees(fig9, "true", "simulated")


def test_an_outage_that_was_never_seen_is_quoted_as_a_bound():
    unseen = irs.simulate(irs.CT(), irs.Link(16, 10), trials=1000)
    assert captions.quoted(unseen) == f"less than {unseen.outage_high.item():.2g}"


def test_no_power_is_quoted_for_a_curve_that_does_not_reach_the_target():
    assert captions.powers_needed({"RRC": irs.outage(irs.RRC(), irs.Link(4, [0, 5]))}) == ""


def test_the_search_for_an_axis_stops_at_its_limit():
    assert defaults.power_for(irs.RRC(), irs.Link(4), 1e-9, 1, most=20) == 20

"""The chapters on TD, ATD and the energy efficiency, with a reader's sizes and on a reader's link."""

import numpy as np
import pytest
import xarray as xr

import irs
from irs.publish import project
from irs.report import Page

pytestmark = pytest.mark.slow


@pytest.fixture
def run(cells, no_pictures, tmp_path, monkeypatch):
    """Run a chapter, and give its datasets by name, and its sentences as one text."""

    def chapter(name, **given):
        said, notebook = [], project.named(name)
        monkeypatch.setattr(Page, "say", lambda page, text: said.append(text))
        cells(notebook, notebook.resolve(given | {"workers": 1}, "draft"))
        return {path.stem: xr.load_dataset(path) for path in tmp_path.glob("*.nc")}, " ".join(said)

    return chapter


def test_the_readers_sizes_do_not_cut_short_the_most_efficient_surface(run):
    saved, _ = run("energy_efficiency", M=[32, 64], rho=2, trials=400, tau=20)
    best = saved["most_efficient_M"].sel(scheme="OBF")
    assert best.M_1 in (200, 300) and best.M_2 in (100, 140, 200)  # the peaks are flat, near 240 and 160
    assert {32, 64} < set(saved["fig7"].M.values)


def test_a_size_at_the_end_of_the_sweep_is_not_called_the_most_efficient(run):
    saved, said = run("energy_efficiency", M_sweep=[8, 16], phase_bits=1)
    best = saved["most_efficient_M"].M_2
    assert best.sel(scheme=["OBF", "CT"]).isnull().all() and best.sel(scheme="RRC") == 222
    assert "than the largest size tried, 16" in said and "highest peak" not in said
    assert "ct" not in saved["fig7"] and "No formula is drawn for OBF, CT" in saved["fig7"].caption


def test_td_draws_each_of_the_readers_sizes(run):
    saved, _ = run("td", M=[32, 64], rtol=None, trials=200)
    for M in (32, 64):
        curves = saved["fig5"].exact.sel(M=M)
        np.testing.assert_allclose(curves, irs.outage(irs.TD([1, 2, 4]), irs.Link(M, curves.P_db.values)))
        assert (curves.max("P_db") > 0.5).all() and (curves.min("P_db") < 1e-4).all()


def test_td_with_a_direct_path_has_no_proposition_and_its_true_curve_agrees_with_the_simulation(run):
    fig5 = run("td", M=8, N=2, direct_db=10, trials=20_000)[0]["fig5"]
    assert not {"exact", "clt"} & set(fig5) and "share this link's direct path" in fig5.caption
    errors = (fig5.estimated_high - fig5.estimated_low + fig5.simulated_high - fig5.simulated_low) / 4
    is_firm = (fig5.simulated > 1e-3) & (fig5.simulated < 0.9)
    assert (
        is_firm.sum() >= 5 and (abs(fig5.estimated - fig5.simulated) < 4 * errors).where(is_firm, True).all()
    )


def test_atd_names_no_peak_of_the_rate_at_the_end_of_its_thresholds(run):
    saved, said = run("atd", M=[8, 16], N=4, psi=1.1, P_db_sweep=[0, 20], direct_db=0, trials=2000)
    sweep = saved["atd_vs_psi"]
    assert "no clear peak" in said and "peak" not in sweep.caption + sweep.alt
    assert sweep.rate_simulated.attrs["M"] == 16 and "highest of your powers, 20 dBW" in sweep.caption
    assert "rate" not in sweep and "gumbel" not in saved["fig6"] and "Gumbel" not in saved["fig6"].alt

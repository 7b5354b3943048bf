"""The chapters on one-bit feedback and on the comparison, on links that are not the paper's."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import irs
from irs.publish import project

NOTEBOOKS = {notebook.name: notebook for notebook in project.notebooks(project.shipped()).values()}
COARSE = {"fading": "rician", "K_db": 3, "phase_bits": 2}
SHORT = {"tau": 12, "tau_sweep": [2, 12], "trials": 2000}


@pytest.fixture
def chapter(cells, no_pictures, tmp_path):
    """Run the cells of a chapter that have one of these tags, and give a function that loads its datasets."""

    def run(name, given, tags=("hide-input", "remove-input", "remove-cell")):
        source = NOTEBOOKS[name]
        kept = [
            cell
            for cell in project.own_code_cells(source.content)
            if {"imports", "parameters", *tags} & set(cell["metadata"].get("tags", []))
            and "page.agree" not in cell["source"]
        ]
        cells(SimpleNamespace(content=source.content | {"cells": kept}), source.resolve(given, "draft"))
        return lambda dataset: xr.load_dataset(tmp_path / f"{dataset}.nc")

    return run


@pytest.mark.slow
def test_obf_learns_on_coarse_phases_and_draws_each_size(chapter):
    load = chapter("obf", {"M": [4, 9], **COARSE, **SHORT})
    fig2, fig4 = load("fig2"), load("fig4")
    assert [fig4[f"obf_{i}"].attrs["M"] for i in (1, 2)] == [4, 9]
    (step,) = json.loads(fig4.attrs["parameters"])["delta"]
    assert fig4.obf_2.attrs["delta"] == step > math.pi / 4 and fig2.delta.min() > math.pi / 4
    assert not [name for name in fig4 if name.startswith(("miso", "accpm", "obf_radians"))]
    assert "MISO" not in fig4.attrs["alt"] + fig4.attrs["caption"]
    for i in (1, 2):
        assert fig4[f"obf_longest_{i}"].max() > 0.9 and fig4[f"obf_longest_{i}"].min() < 0.01
    assert (fig2.simulated.sel(tau=12) > fig2.simulated.sel(tau=2)).all()
    assert (fig2.simulated < fig2.beamforming).all()


@pytest.mark.slow
def test_the_beamforming_limit_is_that_of_the_readers_fading(chapter):
    load = chapter("obf", {"M": 4, "fading": "nakagami", "m": 2, "delta": 0.6, "accpm_trials": 4, **SHORT})
    mean_amplitude = math.gamma(2.5) ** 2 / 2  # of two hops of shape 2
    assert load("fig2").beamforming == pytest.approx(4 + 4 * 3 * mean_amplitude**2)


@pytest.mark.slow
def test_the_comparison_has_sweep_and_no_formula_that_does_not_hold(chapter):
    given = {"M": [4, 8], "N": [2, 4], "block": 40, "blocks": 40, "target": 0.05, "trials": 20_000}
    load = chapter("comparison", given | COARSE)
    table1, ranking, maps = load("table1"), load("ranking"), load("winner")
    assert "rrc_theorem1" not in table1 and table1.diversity.isnull().all()
    for name in ("rrc", "td", "atd", "ct"):
        counted = table1[f"{name}_simulated"]
        is_common = (counted > 0.01) & (counted < 0.9)
        error = np.hypot(*(table1[f"{one}_high"] - table1[one] for one in (name, f"{name}_simulated"))) / 2
        assert is_common.any() and (abs(table1[name] - counted) < 5 * error)[is_common].all()
    assert table1.active.sel(scheme="TD") == 2 and maps.M.values.tolist() == [4, 8]
    assert "Sweep" in maps.scheme and maps.limited_feedback_bits.max() <= 4
    sweep = ranking.sel(scheme="Sweep")
    probes = load("block_uses").uses.sel(scheme="Sweep", part="Probes")
    assert probes == sweep.across * sweep.down * sweep.pilots


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("obf", {"phase_bits": 1, "delta": 0.6}, "never reaches the next level"),
        ("obf", {"phase_bits": 1, "delta_sweep": [1, 2]}, "never reaches the next level"),
        ("obf", {"states": "1@0, 0.5@0"}, "these states share one"),
        ("obf", {"tau": 300}, "exceeds T_block=200"),
        ("comparison", {"phase_bits": 1, "delta": 0.6}, "never reaches the next level"),
        ("comparison", {"M": [32, 64], "N": 5}, "N=5 does not divide M=64"),
        ("comparison", {"fading": "nakagami", "target": 0.95}, "target"),
        ("comparison", {"K_db": 3}, "no meaning with fading=rayleigh"),
    ],
)
def test_the_cells_that_set_a_chapter_up_refuse_bad_values(name, given, message, chapter):
    with pytest.raises(irs.ParameterError, match=message):
        chapter(name, given, tags=["defaults"])

"""Every notebook, run once on a reader's link and with parameters other than its defaults."""

import ast
import json
import math
import shutil
import warnings

import moving_reference
import numpy as np
import outside
import pytest
import xarray as xr
from readers_protocols import SignFlips

import irs
from irs import ATD, CT, OBF, RRC, TD, Link
from irs.publish import project
from irs.report.declared import OF_THE_LINK

NOTEBOOKS = {notebook.name: notebook for notebook in project.notebooks(project.shipped()).values()}


BUDGET = {"sigma2_db": -150, "noise_db": "-94 dBm"}
LINK = {"M": 7, "rho": 4} | BUDGET  # a prime size, far from the powers of the paper


def link_of(p, M, P_db=0, **others):
    return Link(M, P_db, p["sigma2_db"], p["noise_db"], **others)


def midway(curve):
    """The point of a curve over power at which the outage is nearest to one half."""
    return curve.isel(P_db=np.abs(curve.values - 0.5).argmin())


def compared(name, link, *arguments, **options):
    return irs.compare(link, *arguments, schemes=[name], **options).power.item()


NAKAGAMI = [case for case in outside.cases() if case["kind"] == "outage_and_rate"][-1]

# What the parameters that follow the link are on the default one.
FOLLOWED = {
    "explorer": {"N": [1, 2, 4, 5, 8]},
    "obf": {"delta": [0.6283]},
    "comparison": {"M": [20], "k": 2},
    "design": {"M": 24, "target": 1e-5},
    "atlas": {"M": [8], "blocks": [12]},
}
# The parameters, a dataset, a value in it, and how the package gets that value from the parameters.
# A chapter chooses its own powers and sub-surfaces for a link, so "at" has those of the saved value.
CASES = {
    "channel": (
        LINK | {"M": "[3, 7]", "seed": 5},
        "fig8",
        lambda data: data.zeta.sel(M=3),
        lambda p, at: 3 / (p["M"][0] + 2),
    ),
    "rrc": (
        LINK | {"T": "[2, 3]", "T_sweep": 2, "error_variance": 0},
        "fig3",
        lambda data: midway(data.theorem1.isel(M=0, T=0)),
        lambda p, at: irs.outage(RRC(p["T"][0]), link_of(p, p["M"][0], at["P_db"]), p["rho"], "independent"),
    ),
    "obf": (
        LINK | {"tau": 20, "delta": 0.5, "T_block": 80, "tau_sweep": "[2, 6]", "accpm_trials": 20, "seed": 3},
        "fig4",
        lambda data: midway(data.obf_1.sel(T_1=80)),
        lambda p, at: (
            irs.simulate(
                OBF(max(p["T_block"]), p["tau"][0], p["delta"][0]),
                link_of(p, p["M"][0], at["P_db"]),
                p["rho"],
                trials=2000,
                seed=p["seed"],
            ).outage
        ),
    ),
    "td": (
        LINK | {"M": "7.0"},
        "fig5",
        lambda data: midway(data.exact.sel(N=7)),
        lambda p, at: irs.outage(TD(p["M"][0]), link_of(p, p["M"][0], at["P_db"]), p["rho"]),
    ),
    "atd": (
        LINK | {"psi": 4.5},
        "fig6",
        lambda data: data.atd.sel(N=7, psi=4.5),
        lambda p, at: irs.outage(ATD(p["M"][0], at["psi"]), link_of(p, p["M"][0], at["P_db"]), p["rho"]),
    ),
    "ct": (
        LINK,
        "fig9",
        lambda data: midway(data.inversion.isel(M=0)),
        lambda p, at: irs.outage(CT(), link_of(p, p["M"][0], at["P_db"]), p["rho"]),
    ),
    "energy_efficiency": (
        LINK | {"tau": 15, "P_S_db": -3, "xi": 0.8},
        "fig7",
        lambda data: data.td.isel(P_db=0, M=0, tau=0),
        lambda p, at: irs.energy_efficiency(
            TD(at["N"], tau=p["tau"][0], T=500, pilot_db=p["noise_db"] - p["sigma2_db"]),
            link_of(p, at["M"], at["P_db"]),
            irs.PowerModel(p["xi"], P_S_db=p["P_S_db"]),
        ),
    ),
    "comparison": (
        LINK | {"k": 3, "tau": 8, "part_sizes": 1, "blocks": 30, "target": 0.02},
        "table1",
        lambda data: data.signalling.sel(scheme="CT"),
        lambda p, at: p["k"] * p["M"][0],
    ),
    "reproduction": (
        {"M": 8, "T": 2, "P_db": 5, "M_slopes": 5, "T_slopes": "[1, 2]", "seed": 1},
        "theorem1_gap",
        lambda data: data.ratio[0, 0],
        lambda p, at: (
            irs.simulate_rare(RRC(p["T"][0]), Link(p["M"][0], p["P_db"]), rtol=1, seed=p["seed"]).outage
            / irs.outage(RRC(p["T"][0]), Link(p["M"][0], p["P_db"]), method="independent")
        ),
    ),
    "explorer": (
        {"M": "[6, 12]", "N": "[2, 3]", "T": 2, "rho": 1.5},
        "explorer",
        lambda data: data.td.sel(P_db=0).isel(M=-1, N=-1, rho=0),
        lambda p, at: irs.outage(TD(p["N"][-1]), Link(p["M"][-1]), p["rho"][0]),
    ),
    "robustness": (
        LINK | {"tau": 6, "target": 0.05, "M_lmmse": 4, "error_variance": 0.1},
        "ct_estimation",
        lambda data: midway(data.paper),
        lambda p, at: irs.outage(CT(p["error_variance"]), link_of(p, p["M_lmmse"], at["P_db"]), p["rho"]),
    ),
    "hardware": (
        LINK | {"states": "1@0, 0.5@150", "elevation_deg": "[0, 0]", "tau_sweep": 16, "M_sweep": "[4, 8]"},
        "hardware_growth",
        lambda data: data.ct_best[0],
        lambda p, at: (
            irs.simulate(
                CT(search="best"),
                Link(p["M_sweep"][0], phase_bits=2, direct_db=10, direct_K_db=10),
                trials=2000,
            ).snr
        ),
    ),
    "design": (
        LINK | {"schemes": "TD, CT"},
        "link_design",
        lambda data: data.power.sel(scheme="TD"),
        lambda p, at: compared("TD", link_of(p, p["M"]), 500, p["target"], p["rho"], tolerance_db=3),
    ),
    "atlas": (
        {"M": "[4, 8]", "blocks": 20, "target": 0.05, "rho": 2, "links": 1, "tolerance_db": 1},
        "atlas",
        lambda data: data.power.sel(scheme="RRC")[0, 0, 0],
        lambda p, at: compared(
            "RRC",
            Link(p["M"][0]),
            p["blocks"][0],
            p["target"][0],
            p["rho"][0],
            tolerance_db=p["tolerance_db"],
        ),
    ),
    "real_link": (
        {"M": 6, "block": 30, "blocks": "[12, 30]", "target": 0.05, "tolerance_db": 1},
        "costs",
        lambda data: data.moving.sel(scheme="CT"),
        lambda p, at: compared(
            "CT", Link(p["M"]), p["block"], p["target"], coherence=p["block"], tolerance_db=1
        ),
    ),
    "agreement": (
        {"effort": 0.02, "seed": 3},
        "agreement",
        lambda data: data.ours[data.quantity == "Outage at -25 dBW"][0],
        lambda p, at: outside.pairs(NAKAGAMI, p["effort"], seed=p["seed"])[0].ours,
    ),
    "own_scheme": (
        LINK | {"tries": 3, "M_sweep": 4, "blocks": "[20, 30]"},
        "own_scheme",
        lambda data: midway(data.conventional),
        lambda p, at: irs.outage(RRC(1), link_of(p, p["M"], at["P_db"]), p["rho"]),
    ),
}
CURVES = {  # a dataset, and a variable in it that should fall
    "channel": ("gain_law", "exact"),
    "rrc": ("fig3", "true"),
    "obf": ("fig4", "obf_true_1"),
    "td": ("fig5", "exact"),
    "atd": ("atd_vs_P", "exact"),
    "ct": ("fig9", "inversion"),
    "energy_efficiency": ("efficiency_balance", None),
    "comparison": ("table1", "ct"),
    "design": ("link_outage", "td"),
    "robustness": ("ct_estimation", "paper"),
    "own_scheme": ("own_scheme", "conventional"),
}


@pytest.fixture
def chapter(cells):
    """Run a chapter with typed values. A warning, which irs run would print, fails the test."""

    def run(name, given, quality="standard"):
        typed = {key: str(value) for key, value in given.items()}
        with warnings.catch_warnings(action="error", category=UserWarning):
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            cells(NOTEBOOKS[name], NOTEBOOKS[name].resolve(typed, quality))

    return run


def require_a_whole_curve(name, folder):
    """Check that the chapter chose powers which suit the reader's link."""
    dataset, variable = CURVES[name]
    data = xr.load_dataset(folder / f"{dataset}.nc")
    assert data[variable or "rate"].attrs["sigma2_db"] == -150
    if variable is None:
        assert data.rate.min() > 0.5
    else:
        assert data[variable].max() > 0.5 > 1e-3 > data[variable].min()


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_follows_a_readers_link_and_parameters(name, chapter, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given, dataset, saved, expected = CASES[name]
    declared = NOTEBOOKS[name].parameters
    given = given | {key: value for key, value in {"trials": "2e3", "rtol": 1}.items() if key in declared}
    chapter(name, given, "draft")

    data = xr.load_dataset(tmp_path / f"{dataset}.nc")
    wanted, value = NOTEBOOKS[name].resolve(given), saved(data)
    assert wanted.items() <= json.loads(data.attrs["parameters"]).items()
    at = value.attrs | {key: coordinate.item() for key, coordinate in value.coords.items()}
    defaults = {key: parameter.default for key, parameter in declared.items()} | FOLLOWED.get(name, {})
    defaults |= {key: wanted[key] for key in BUDGET if key in wanted}  # or any value would differ
    assert float(value) == pytest.approx(float(expected(defaults | wanted, at)), rel=1e-7, abs=0)
    assert float(value) != pytest.approx(float(expected(defaults, at)), rel=1e-3, abs=0)
    for path in tmp_path.glob("*.nc"):
        assert all(path.with_suffix(kind).stat().st_size for kind in (".csv", ".pdf", ".png"))
        for variable in xr.load_dataset(path).variables.values():
            assert variable.attrs["long_name"] and variable.attrs["units"]
    if name in CURVES:
        require_a_whole_curve(name, tmp_path)
    if name == "hardware":
        loss = xr.load_dataset(tmp_path / "hardware_loss.nc")
        assert (
            np.isfinite(loss.fixed).all() and (loss.ct_best < loss.obf).all() and (loss.obf < loss.rrc).all()
        )


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_parameter_is_read(name):
    code = "\n".join(cell["source"] for cell in project.own_code_cells(NOTEBOOKS[name].content))
    nodes = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    read = {node.id for node in nodes if isinstance(node.ctx, ast.Load)} | {"out"}
    if "page.engine" in code:
        read |= {"seed", "workers", "scheduler"}
    if "ChosenLink(page)" in code:
        read.update(OF_THE_LINK)
    assert NOTEBOOKS[name].parameters.keys() <= read


@pytest.mark.slow
def test_the_second_map_keeps_the_limit_and_tunes_again_only_what_broke_it(chapter, no_pictures, tmp_path):
    given = {"M": 8, "M_sweep": 4, "blocks": 12, "block": 60, "few_bits": 2, "target": 0.05}
    chapter("comparison", given, "draft")
    maps = xr.load_dataset(tmp_path / "winner.nc")
    greedy = maps.feedback_bits > 2
    assert greedy.any() and not greedy.all() and maps.limited_feedback_bits.max() == 2
    np.testing.assert_array_equal(maps.limited_power.where(~greedy), maps.power.where(~greedy))
    options = {"max_feedback_bits": 2, "tolerance_db": maps.power.attrs["tolerance_db"]}
    alone = irs.compare(Link(8), 60, 0.05, schemes=["CT"], **options).power.item()
    assert greedy.sel(scheme="CT", M=8, block=60)
    assert maps.limited_power.sel(scheme="CT", M=8, block=60) == pytest.approx(alone)
    assert maps.limited_power.attrs["max_feedback_bits"] == 2


@pytest.mark.slow
def test_design_takes_states_and_angles(chapter, no_pictures, tmp_path):
    given = {"M": 4, "sigma2_db": 0, "noise_db": -20, "states": "1@0, 0.6@160", "fading": "rician"}
    given |= {
        "azimuth_deg": "[30, 30]",
        "direct_db": -3,
        "direct_K_db": 3,
        "target": 0.02,
        "tau": 6,
        "max_M": 4,
    }
    chapter("design", given)
    saved = xr.load_dataset(tmp_path / "link_design.nc")
    link = Link(4, 0, 0, -20, irs.Rician(5, 30), -3, direct_K_db=3, states=irs.States([1, 0.6], [0, 160]))
    fine, rough = 10 * math.log10(1.1), 1.5  # the second is for a scheme that is far behind
    for name, settings, tolerance_db in (("Fixed", None, rough), ("RandomMax", 6, rough), ("CT", None, fine)):
        table = irs.compare(link, 500, 0.02, schemes=[name], settings=settings, tolerance_db=tolerance_db)
        assert saved.power.sel(scheme=name) == pytest.approx(table.power.item())
    assert saved.settings.sel(scheme="RandomMax") == 6


@pytest.mark.slow
def test_design_keeps_given_values_and_shows_its_link(command, tmp_path):
    given = {
        "M": 8,
        "T": 3,
        "N": 2,
        "tau": 6,
        "block": 80,
        "target": 0.02,
    }
    words = [word for item in given.items() for word in ("-p", *item)]
    result = command("irs", "run", "design", *words, "-p", "max_P_db", -20, "--out", tmp_path)
    assert result.returncode == 0 and "The example's link" in result.stdout
    assert "gain_db=10, frequency_hz=2.4e+09" in result.stdout and "The noise is -137.0 dBW" in result.stdout
    assert "block of 80" in result.stdout and "You fixed T = 3, N = 2, tau = 6" in result.stdout
    saved = xr.load_dataset(tmp_path / "link_design.nc")
    assert saved.settings.sel(scheme=["RRC", "TD", "ATD", "OBF"]).values.tolist() == [3, 2, 2, 6]
    assert {"feasible", "elements", "feedback", "efficiency", "method"} < saved.keys()
    sizes = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32]
    place = sizes.index(saved.elements.sel(scheme="RRC"))
    link = Link.from_geometry(sizes[place - 1 : place + 1], 20, 10, 2.4e9, 1e6, 7, gain_db=10)
    fewer, enough = irs.compare(link, 80, 0.02, schemes=["RRC"], settings=3).power.values[0]
    assert enough < -20 < fewer + 1  # the search asks that the whole interval fits


@pytest.mark.slow
def test_design_ranks_a_readers_protocol_from_a_file_on_their_geometry(command, root, tmp_path):
    shutil.copy(root / "tests/readers_protocols.py", tmp_path / "flips.py")
    given = {"M": 8, "block": 60, "target": 0.02, "schemes": "flips.py:SignFlips, RRC", "max_M": 8}
    given |= {"source_distance_m": 5, "destination_distance_m": 8, "frequency_hz": "9e8"}
    given |= {"bandwidth_hz": 2e5, "noise_figure_db": 5}
    words = [word for item in given.items() for word in ("-p", *item)]
    result = command("irs", "run", "design", *words, "--out", "out", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "") and "SignFlips" in result.stdout
    saved = xr.load_dataset(tmp_path / "out/link_design.nc")
    link = Link.from_geometry(8, 5, 8, 9e8, 2e5, 5)
    alone = irs.compare(link, 60, 0.02, schemes=[SignFlips()], tolerance_db=10 * math.log10(1.1))
    assert saved.power.sel(scheme="SignFlips") == pytest.approx(alone.power.item())
    assert np.isfinite(saved.efficiency).all() and "signflips" in xr.load_dataset(
        tmp_path / "out/link_outage.nc"
    )


@pytest.mark.slow
@pytest.mark.parametrize("block", [None, 100], ids=["best block", "given block"])
def test_the_design_for_a_speed_holds_on_a_link_simulated_symbol_by_symbol(
    block, chapter, no_pictures, tmp_path
):
    given = {
        "M": 20,
        "speed": "30 m/s",
        "frequency_hz": 5e9,
        "bandwidth_hz": 2e5,
        "target": 0.02,
        "rtol": 0.05,
    }
    given |= {"sigma2_db": 0, "noise_db": 0, "max_M": 1, "schemes": "RRC, CT", "block": block, "trials": 100}
    chapter("design", given)
    saved = xr.load_dataset(tmp_path / "link_design.nc")
    assert saved.power.attrs["coherence"] == pytest.approx(100) and "drifts" in saved.attrs["recommendation"]
    assert saved.length.values.tolist() == ([100, 100] if block else [400, saved.length[1]])
    assert (tmp_path / "link_blocks.nc").exists() == (block is None)
    for name in ("RRC", "CT"):
        row, trials = saved.sel(scheme=name), 20_000
        snr = 10 ** (row.power.item() / 10)
        outage = moving_reference.outage(name, 20, snr, int(row.length), 100, row, trials)
        assert 0.02 / 1.5 < outage < 0.02 * 1.5  # 4 standard errors are 20 %, and 0.2 dB is 25 %


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sigma2_db": -120}, "Give bandwidth_hz and noise_figure_db for the noise"),
        ({"channels": "a.npz", "bandwidth_hz": 1e6}, "Give noise_figure_db for the noise"),
        (BUDGET | {"speed": 3}, "Give frequency_hz and bandwidth_hz to turn the speed"),
        ({"source_distance_m": 5}, "Give destination_distance_m and frequency_hz for the gain"),
        ({"noise_db": -130}, "for the gain of your link"),
        (BUDGET | {"gain_db": 3}, "sigma2_db and gain_db both"),
        (BUDGET | {"noise_figure_db": 3}, "noise_db and noise_figure_db both"),
        ({"coherence": 400, "fading": "nakagami"}, "no Doppler model.*at most 40"),
        ({"coherence": 400, "speed": 3}, "Give only one"),
    ],
)
def test_design_asks_for_what_is_missing_and_takes_nothing_from_its_example(given, message, chapter):
    with pytest.raises(irs.ParameterError, match=message):
        chapter("design", given)


def test_sources_hold_no_output_and_all_are_in_the_book(root):
    assert {path.stem for path in (root / "notebooks").glob("*.ipynb")} == NOTEBOOKS.keys()
    for notebook in NOTEBOOKS.values():
        assert not any(cell.get("outputs") for cell in notebook.content["cells"])


@pytest.mark.slow
def test_plain_papermill_refuses_an_unknown_name(command, tmp_path):
    words = ["-p", "trails", "10", "-p", "out", tmp_path / "results"]
    result = command("papermill", "notebooks/td.ipynb", tmp_path / "out.ipynb", *words)
    assert result.returncode != 0 and "Did you mean 'trials'" in result.stderr
    assert not (tmp_path / "results").exists()

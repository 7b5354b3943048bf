"""Every notebook, run with parameters other than its defaults."""

import ast
import json
import math
import re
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
from irs.report import ChosenLink

NOTEBOOKS = {notebook.name: notebook for notebook in project.notebooks(project.shipped()).values()}


GEOMETRY = {"source_distance_m": 5, "destination_distance_m": 8, "frequency_hz": "9e8"}
GEOMETRY |= {"bandwidth_hz": 2e5, "noise_figure_db": 5}


def designed(p):
    hops = p["source_distance_m"], p["destination_distance_m"]
    radio = p["frequency_hz"], p["bandwidth_hz"], p["noise_figure_db"]
    link = Link.from_geometry(p["M"], *hops, *radio)
    options = {"settings": p["N"], "tolerance_db": 3 if p["rtol"] == 1 else 0.4}
    return irs.compare(link, 500, p["target"], p["rho"], schemes=["TD"], **options).power.item()


def compared(name, M, *arguments, **options):
    return irs.compare(Link(M), *arguments, schemes=[name], **options).power.item()


NAKAGAMI = [case for case in outside.cases() if case["kind"] == "outage_and_rate"][-1]

# What the parameters that follow the link are on the default one.
FOLLOWED = {
    "td": {"N": [1, 2, 5]},
    "atd": {"N": [12], "psi": [0.9], "P_db_sweep": [-10]},
    "energy_efficiency": {"M": [4], "N": [2]},
    "explorer": {"N": [1, 2, 4, 5, 8]},
    "hardware": {"N": 4},
    "comparison": {"M": 20},
    "design": {"M": 24, "target": 1e-5} | GEOMETRY,
    "atlas": {"M": [8], "blocks": [12]},
}
# The parameters, a dataset, a value in it, and how the package gets that value from the parameters.
CASES = {
    "channel": (
        {"M": "[3, 5]", "M_law": 7, "seed": 5},
        "fig8",
        lambda data: data.zeta[0],
        lambda p: 3 / (p["M"][0] + 2),
    ),
    "rrc": (
        {"M": 6, "T": "[2]", "P_db": "[−4, 8]", "rho": 2, "sigma2_db": -1, "T_sweep": 2, "error_variance": 0},
        "fig3",
        lambda data: data.theorem1.isel(M=0, T=0, P_db=0),
        lambda p: irs.outage(RRC(p["T"][0]), Link(p["M"][0], -4, p["sigma2_db"]), p["rho"], "independent"),
    ),
    "obf": (
        {"M": 4, "tau": 6, "delta": 0.5, "T": 30, "tau_sweep": "[2, 6]", "accpm_trials": 20, "seed": 3},
        "fig4",
        lambda data: data.obf_1.sel(P_db=-8, T_1=30),
        lambda p: (
            irs.simulate(
                OBF(max(p["T"]), p["tau"][0], p["delta"][0]), Link(p["M"], -8), trials=2000, seed=p["seed"]
            ).outage
        ),
    ),
    "td": (
        {"M": "12.0", "N": 3, "rho": 0.5, "noise_db": 3},
        "fig5",
        lambda data: data.exact.sel(P_db=0)[0],
        lambda p: irs.outage(TD(p["N"][0]), Link(p["M"][0], noise_db=p["noise_db"]), p["rho"]),
    ),
    "atd": (
        {"M": 12, "N": "[2,4]", "psi": 1.5, "P_db_sweep": "-1e0"},
        "fig6",
        lambda data: data.atd.isel(N=-1, psi=0),
        lambda p: irs.outage(ATD(p["N"][-1], p["psi"][0]), Link(p["M"][0], p["P_db_sweep"][0])),
    ),
    "ct": (
        {"M": 3, "rho": 3, "P_db": "[0, 10]"},
        "fig9",
        lambda data: data.inversion.sel(P_db=10)[0],
        lambda p: irs.outage(CT(), Link(p["M"][0], 10), p["rho"]),
    ),
    "energy_efficiency": (
        {"M": "[9, 30]", "N": 3, "tau": 15, "P_db_sweep": 0, "P_S_db": -3, "xi": 0.8},
        "fig7",
        lambda data: data.td.sel(P_db=0, M=9).isel(tau=0),
        lambda p: irs.energy_efficiency(
            TD(p["N"][0], tau=p["tau"][0], T=500),
            Link(p["M"][0]),
            irs.PowerModel(p["xi"], P_S_db=p["P_S_db"]),
        ),
    ),
    "comparison": (
        {"M": 8, "N": 2, "k": 3, "tau": 8, "part_sizes": "[2, 4]", "blocks": 30, "target": 0.02},
        "table1",
        lambda data: data.signalling.sel(scheme="CT"),
        lambda p: p["k"] * p["M"],
    ),
    "reproduction": (
        {"M": 8, "T": 2, "P_db": 5, "M_slopes": 5, "T_slopes": "[1, 2]", "seed": 1},
        "theorem1_gap",
        lambda data: data.ratio[0, 0],
        lambda p: (
            irs.simulate_rare(RRC(p["T"][0]), Link(p["M"][0], p["P_db"]), rtol=1, seed=p["seed"]).outage
            / irs.outage(RRC(p["T"][0]), Link(p["M"][0], p["P_db"]), method="independent")
        ),
    ),
    "explorer": (
        {"M": "[6, 12]", "N": "[2, 3]", "T": 2, "rho": 1.5},
        "explorer",
        lambda data: data.td.sel(P_db=0).isel(M=-1, N=-1, rho=0),
        lambda p: irs.outage(TD(p["N"][-1]), Link(p["M"][-1]), p["rho"][0]),
    ),
    "robustness": (
        {"M": 6, "N": 2, "tau": 6, "target": 0.05, "M_lmmse": 4, "error_variance": 0.1},
        "ct_estimation",
        lambda data: data.paper.sel(P_db=0),
        lambda p: irs.outage(CT(p["error_variance"]), Link(p["M_lmmse"])),
    ),
    "hardware": (
        {"M": 6, "states": "1@0, 0.5@150", "elevation_deg": "[0, 0]", "tau_sweep": "[4, 9]", "M_sweep": 6},
        "hardware_growth",
        lambda data: data.ct_best[0],
        lambda p: (
            irs.simulate(
                CT(search="best"),
                Link(p["M_sweep"][0], phase_bits=2, direct_db=10, direct_K_db=10),
                trials=2000,
            ).snr
        ),
    ),
    "design": (
        {"M": 8, "N": 2, "tau": 8, "target": 0.01, **GEOMETRY},
        "link_design",
        lambda data: data.power.sel(scheme="TD"),
        designed,
    ),
    "atlas": (
        {"M": "[4, 8]", "blocks": 20, "target": 0.05, "rho": 2, "links": 1, "tolerance_db": 1},
        "atlas",
        lambda data: data.power.sel(scheme="RRC")[0, 0, 0],
        lambda p: compared(
            "RRC", p["M"][0], p["blocks"][0], p["target"][0], p["rho"][0], tolerance_db=p["tolerance_db"]
        ),
    ),
    "real_link": (
        {"M": 6, "block": 30, "blocks": "[12, 30]", "target": 0.05, "tolerance_db": 1},
        "costs",
        lambda data: data.moving.sel(scheme="CT"),
        lambda p: compared("CT", p["M"], p["block"], p["target"], coherence=p["block"], tolerance_db=1),
    ),
    "agreement": (
        {"effort": 0.02, "seed": 3},
        "agreement",
        lambda data: data.ours[data.quantity == "Outage at -25 dBW"][0],
        lambda p: outside.pairs(NAKAGAMI, p["effort"], seed=p["seed"])[0].ours,
    ),
    "own_scheme": (
        {"M": 5, "tries": 3, "M_sweep": 4, "blocks": "[20, 30]"},
        "own_scheme",
        lambda data: data.conventional.sel(P_db=0),
        lambda p: irs.outage(RRC(1), Link(p["M"])),
    ),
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


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::irs.PrecisionWarning")
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_parameters_change_the_data(name, cells, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given, dataset, saved, expected = CASES[name]
    declared = NOTEBOOKS[name].parameters
    given = given | {key: value for key, value in {"trials": "2e3", "rtol": 1}.items() if key in declared}
    cells(NOTEBOOKS[name], NOTEBOOKS[name].resolve(given))

    data = xr.load_dataset(tmp_path / f"{dataset}.nc")
    defaults = {key: parameter.default for key, parameter in declared.items()} | FOLLOWED.get(name, {})
    wanted = NOTEBOOKS[name].resolve(given)
    assert wanted.items() <= json.loads(data.attrs["parameters"]).items()
    assert float(saved(data)) == pytest.approx(float(expected(defaults | wanted)), rel=1e-7)
    assert float(saved(data)) != pytest.approx(float(expected(defaults)), rel=1e-3)
    for path in tmp_path.glob("*.nc"):
        assert all(path.with_suffix(kind).stat().st_size for kind in (".csv", ".pdf", ".png"))
        for variable in xr.load_dataset(path).variables.values():
            assert variable.attrs["long_name"] and variable.attrs["units"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_parameter_is_read(name):
    code = "\n".join(cell["source"] for cell in project.own_code_cells(NOTEBOOKS[name].content))
    nodes = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    read = {node.id for node in nodes if isinstance(node.ctx, ast.Load)} | {"out"}
    if "page.engine" in code:
        read |= {"seed", "workers", "scheduler"}
    if "ChosenLink(page)" in code:
        read |= set(re.findall(r"``(\w+)``", ChosenLink.__doc__))
    assert NOTEBOOKS[name].parameters.keys() <= read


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


@pytest.mark.slow
def test_the_hardware_chapter_follows_a_readers_link(chapter, no_pictures, tmp_path):
    given = {"M": 7, "sigma2_db": -150, "noise_db": "-94 dBm", "rho": 4, "tau_sweep": 16, "M_sweep": "[4, 8]"}
    chapter("hardware", given, "draft")
    data = xr.load_dataset(tmp_path / "hardware_loss.nc")
    assert np.isfinite(data.fixed).all() and (data.ct_best < data.obf).all() and (data.obf < data.rrc).all()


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
def test_design_ranks_a_readers_protocol_from_a_file(command, root, tmp_path):
    shutil.copy(root / "tests/readers_protocols.py", tmp_path / "flips.py")
    given = {"M": 8, "block": 60, "target": 0.02, "schemes": "flips.py:SignFlips, RRC", "max_M": 8}
    words = [word for item in given.items() for word in ("-p", *item)]
    result = command("irs", "run", "design", *words, "--out", "out", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "") and "SignFlips" in result.stdout
    saved = xr.load_dataset(tmp_path / "out/link_design.nc")
    link = Link.from_geometry(8, 20, 10, 2.4e9, 1e6, 7, gain_db=10)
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


BUDGET = {"sigma2_db": -120, "noise_db": -130}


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


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.slow
def test_the_defaults_follow_a_readers_link(name, chapter, no_pictures, tmp_path):
    given = {"M": 7, "sigma2_db": -150, "noise_db": "-94 dBm", "rho": 4}
    chapter(name, given | ({"schemes": "TD, CT"} if name == "design" else {}), "draft")
    dataset, variable = CURVES[name]
    data = xr.load_dataset(tmp_path / f"{dataset}.nc")
    assert data[variable or "rate"].attrs["sigma2_db"] == -150
    assert (
        data.rate.min() > 0.5
        if variable is None
        else data[variable].max() > 0.5 > 1e-3 > data[variable].min()
    )


def test_sources_hold_no_output_and_all_are_in_the_book(root):
    assert {path.stem for path in (root / "notebooks").glob("*.ipynb")} == NOTEBOOKS.keys()
    for notebook in NOTEBOOKS.values():
        assert not any(cell.get("outputs") for cell in notebook.content["cells"])


@pytest.mark.slow
def test_plain_papermill_cleans_its_parameters(command, tmp_path):
    words = ["-p", "M", "[3,5]", "-p", "trials", "1e3", "-p", "out", tmp_path / "mes données"]
    result = command("papermill", "notebooks/channel.ipynb", tmp_path / "out.ipynb", *words)
    assert result.returncode == 0, result.stderr
    data = xr.load_dataset(tmp_path / "mes données" / "fig8.nc")
    assert np.array_equal(data.M, [3, 5]) and data.attrs["trials"] == 1000


@pytest.mark.slow
def test_plain_papermill_refuses_an_unknown_name(command, tmp_path):
    words = ["-p", "trails", "10", "-p", "out", tmp_path / "results"]
    result = command("papermill", "notebooks/td.ipynb", tmp_path / "out.ipynb", *words)
    assert result.returncode != 0 and "Did you mean 'trials'" in result.stderr
    assert not (tmp_path / "results").exists()

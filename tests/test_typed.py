"""Values as people type them, on the command line and in parameter files, and a reader's own additions."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import irs
from irs.publish import parameter_file, project

TYPED = [
    ("td", "P_db", "-10:10:20", [-10, 0, 10, 20]),
    ("td", "N", "1:4", [1, 2, 3, 4]),
    ("td", "P_db", "0.3:-0.1:0", [0.3, 0.2, 0.1, 0]),
    ("td", "P_db", "0:4:10", [0, 4, 8]),
    ("td", "P_db", "[0 5 10]", [0, 5, 10]),
    ("td", "P_db", "[-10 -5; 0]", [-10, -5, 0]),
    ("td", "P_db", "[0:2, 10]", [0, 1, 2, 10]),
    ("td", "P_db", "list(range(-10, 0, 4))", [-10, -6, -2]),
    ("td", "N", "range(1, 3)", [1, 2]),
    ("td", "P_db", "np.linspace(0, 1, 3)", [0, 0.5, 1]),
    ("atd", "psi_sweep", "list(np.arange(0, 3) / 5)", [0, 0.2, 0.4]),
    ("td", "P_db", "10 dBW", [10]),
    ("td", "P_db", "40 dBm", [10]),
    ("td", "P_db", "100mW", [-10]),
    ("td", "P_db", "[30, 40] dBm", [0, 10]),
    ("td", "P_db", "[30 dBm, 10 W]", [0, 10]),
    ("td", "P_db", "30:10:40 dbm", [0, 10]),
    ("td", "sigma2_db", "−150 dB", -150),
    ("energy_efficiency", "P_E_dbm", "-20 dBW", 10),
    ("design", "frequency_hz", "2.4GHz", 2.4e9),
    ("design", "bandwidth_hz", "20 MHz", 2e7),
    ("design", "source_distance_m", "15 m", 15),
    ("design", "source_distance_m", "0.2 km", 200),
    ("design", "fading", "Rician", "rician"),
    ("comparison", "delta", "90 deg", pytest.approx(np.pi / 2)),
]


@pytest.mark.parametrize(("notebook", "name", "typed", "meant"), TYPED)
def test_the_command_line_and_a_file_agree(notebook, name, typed, meant, tmp_path):
    quoted = repr(typed) if "] " in typed else typed
    (tmp_path / "p.yml").write_text(f"{name}: {quoted}  # mine\n", encoding="utf-8")
    (tmp_path / "p.json").write_text(json.dumps({name: typed}))
    for given in ({name: typed}, *(parameter_file.read(tmp_path / f"p.{kind}") for kind in ("yml", "json"))):
        assert project.named(notebook).resolve(given) == {name: meant}


@pytest.mark.parametrize(
    ("name", "typed", "message"),
    [
        ("P_db", "2.4 GHz", "its units are dBW"),
        ("sigma2_db", "10 dBm", "its units are dB,"),
        ("P_db", "1 MW", "its units are"),
        ("P_db", "0 W", "above 0"),
        ("M", "20 m", "takes no unit"),
        ("P_db", "10:0", "empty"),
        ("P_db", "0:0:5", "empty"),
        ("P_db", "0:1e-9:1", "limit of 10,000"),
        ("P_db", "range(10**30)", "plain numbers"),
        ("P_db", "linspace(0, 1, 1e9)", "limit of 10,000"),
        ("P_db", "linspace(0, 1)", "count"),
        ("P_db", "list(print(1))", "plain numbers"),
        ("P_db", "[1,5; 2,5]", "ambiguous"),
        ("P_db", "[1,5 2,5]", "ambiguous"),
        ("P_db", "1,5 dBW", "ambiguous"),
        ("P_db", "[5 - 2]", "not allowed"),
    ],
)
def test_what_cannot_be_meant_is_refused(name, typed, message):
    with pytest.raises(irs.ParameterError, match=message):
        project.named("td").resolve({name: typed})


def test_every_default_that_irs_list_prints_can_be_typed_back():
    for notebook in project.notebooks(project.shipped()).values():
        given, expected = {}, {}
        for name, parameter in notebook.parameters.items():
            typed = parameter.default if type(parameter.default) is str else parameter.text
            meant = eval(parameter.text, {"np": np})
            expected[name], given[name] = pytest.approx(meant), typed
        assert notebook.resolve(given) == expected


@pytest.mark.slow
def test_a_reader_may_add_to_the_parameters_cell(root, command, tmp_path):
    content = json.loads((root / "notebooks/td.ipynb").read_text("utf-8"))
    (cell,) = project.tagged(content, "parameters")
    cell["source"] = ["%matplotlib inline\n", "my_gain = 3\n", "twice = 2 * 4\n", *cell["source"]]
    content["cells"] = content["cells"][: content["cells"].index(cell) + 3]
    save = 'f = Figure("x", "X", "X"); y = irs.outage(irs.CT(), irs.Link(my_gain + twice, [0]))'
    save += '; f.outage_panel().line("y", y, "")'
    content["cells"][-1] = cell | {"id": "mine", "metadata": {}, "source": f"{save}; page.save(f)"}
    (tmp_path / "mine.ipynb").write_text(json.dumps(content))
    for words, M in (([], 11), (["-p", "my_gain", "4"], 12)):
        result = command("irs", "run", "mine.ipynb", *words, "--out", "out", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        assert xr.load_dataset(tmp_path / "out/x.nc").y.attrs["M"] == M


@dataclass(frozen=True)
class Still(irs.Fading):
    powers: np.ndarray

    def draw(self, source, M):
        return self.powers[:, None], np.zeros((M, 1))


@dataclass(frozen=True)
class Tapered(irs.Scheme):
    amplitude_weights: np.ndarray

    def sample(self, link, source):
        return (self.amplitude_weights @ irs.Channel(link, source).amplitude)[None] ** 2


def test_arrays_as_fields_and_a_hop_that_never_changes():
    powers = np.array([0.5, 0.5, 2.0, 1.0])
    link = irs.Link(4, [0, 5], fading=(Still(powers), irs.Rayleigh()))
    result, expected = (
        irs.simulate(irs.RRC(1), link, trials=100_000),
        1 - np.exp(-1 / link.snr / powers.sum()),
    )
    assert (abs(result.outage - expected) < 4 * np.sqrt(expected / 100_000)).all()
    assert irs.simulate_rare(irs.RRC(1), link, rtol=0.3).outage.values == pytest.approx(expected, rel=0.3)
    both = irs.Link(4, fading=Still(powers), phase_bits=2)
    assert irs.simulate(Tapered(np.array([1.0, 1, 0, 0])), both, trials=9).snr == pytest.approx(1)
    assert irs.simulate(irs.CT(1e-9, "lmmse"), both, trials=9).snr == pytest.approx(16, rel=1e-5)
    assert powers.tolist() == [0.5, 0.5, 2, 1]

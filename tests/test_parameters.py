"""What people type, in Python and in parameter files."""

import numpy as np
import pytest

import irs
from irs.publish import parameter_file, project


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e6", 10**6),
        ("20_000", 20_000),
        ("6.0", 6),
        (6.0, 6),
        (" 6 ", 6),
        (np.int8(6), 6),
        (np.array(6.0), 6),
    ]
    + [
        ("[6,12]", (6, 12)),
        ("(6, 12,)", (6, 12)),
        (range(6, 13, 6), (6, 12)),
        (np.array([6.0, 12]), (6, 12)),
    ],
)
def test_whole_numbers(typed, meant):
    assert repr(irs.Link(M=typed).M) == repr(meant)


@pytest.mark.parametrize(
    ("typed", "meant"), [("−5", -5), ("[−1e1, -.5]", (-10, -0.5)), (np.float32(0.1), 0.1)]
)
def test_real_numbers(typed, meant):
    assert irs.Link(4, P_db=typed).P_db == meant


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: irs.Link(0), "M=0.*at least 1"),
        (lambda: irs.Link(None), "M=None"),
        (lambda: irs.Link(True), "M=True"),
        (lambda: irs.Link(10**400), "at most 1,048,576"),
        (lambda: irs.Link([]), "empty"),
        (lambda: irs.Link([4, 4]), "repeats"),
        (lambda: irs.Link([[4], [5]]), "whole number"),
        (lambda: irs.Link(np.ones((2, 2))), "whole number"),
        (lambda: irs.Link("1,5"), "ambiguous"),
        (lambda: irs.Link("[1,000]"), "ambiguous"),
        (lambda: irs.Link("2*8"), "whole number"),
        (lambda: irs.Link(4, float("nan")), "P_db=nan"),
        (lambda: irs.Link(4, 1j), "P_db=1j"),
        (lambda: irs.Link(4, range(10**30)), "limit of 10,000"),
        (lambda: irs.Link(4, P=10), "Did you mean 'P_db', which is in decibels"),
        (lambda: irs.Link(4, P_dbm=30), "P_db=0"),
        (lambda: irs.Link(4, sigma2_db=80), "sigma2_db=80 means that a path amplifies"),
        (lambda: irs.Link(4, sigma2_db=-100, direct_db=70), "direct_db=70 means that a path amplifies"),
        (lambda: irs.Link(4, fading="rician"), "irs.Rician"),
        (lambda: irs.RRC(T=2.5), "T=2.5.*whole"),
        (lambda: irs.OBF(T=[30, 500], tau=40), "tau=40 exceeds T=30"),
        (lambda: irs.OBF(500, 40, delta=36), "in rad"),
        (lambda: irs.OBF(500, 40, training_gain="last"), "probe, best"),
        (lambda: irs.CT(error_variance=1), "below 1"),
        (lambda: irs.TD(5, tau=10), "both tau and T"),
        (lambda: irs.ATD(4, 1, K=4), "K below N"),
        (lambda: irs.outage(irs.TD(3), irs.Link(20)), "Choose N from 1, 2, 4, 5, 10, 20"),
        (lambda: irs.outage(irs.Link(4), irs.RRC()), "scheme must be a Scheme"),
        (lambda: irs.outage(irs.RRC(), irs.Link(4), method="exakt"), "Did you mean 'exact'"),
        (lambda: irs.outage(irs.RRC(range(1, 2000)), irs.Link(range(1, 2000))), "limit is 1,000,000"),
        (lambda: irs.simulate(irs.RRC(), irs.Link(4), trails=10), "Did you mean 'trials'"),
        (lambda: irs.simulate(irs.RRC(), irs.Link(4), seed=[1, 2]), "single value"),
        (lambda: irs.simulate(irs.RRC(), irs.Link(4), executor=4), "executor=4"),
        (lambda: irs.simulate(irs.RRC(), irs.Link(10, fading=irs.Correlated(0.5))), "M=9 or 16"),
        (lambda: irs.simulate(irs.OBF(50, 5, 0.5), irs.Link(4, phase_bits=2)), "delta above"),
        (lambda: irs.simulate(irs.MISO(), irs.Link(4, direct_db=0)), "no meaning"),
        (lambda: irs.simulate(irs.ACCPM(50, 50), irs.Link(1000)), "too large"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(irs.ParameterError, match=message):
        call()


YAML = "# café €\nM: 40  # whole\nN: [2, 4]\nP_db:\n  - -5\n  - 10\ntrials: 1e5\n"
JSON = '// café €\n{\n\t"M":40, /* whole */\n\t"N": [2, 4],\n\t"P_db": [-5, 10], "trials": 1e5\n}\n'


def resolve(path):
    return project.named("td").resolve(parameter_file.read(path))


@pytest.mark.parametrize(("text", "ending"), [(YAML, "txt"), (JSON, "json")], ids=["yaml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_give_the_same_values_however_saved(tmp_path, text, ending, encoding, newline):
    path = tmp_path / f"mes paramètres.{ending}"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert resolve(path) == {"M": [40], "N": [2, 4], "P_db": [-5, 10], "trials": 100_000}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("M: 4\nM: 8", "duplicate key"),
        ('{"M": 4, "M": 8}', "duplicate key"),
        ("rho: 1,5", "ambiguous"),
        ('{"rho": 1,5}', "ambiguous"),
        ("N: [1,000]", "ambiguous"),
        ("M: " + "[" * 5000, "not valid"),
        ("M: {a: 1}", "nested"),
        ("M: &a [4]\nN: [*a, *a]", "nested"),
        ("M: !!python/name:os.getpid", "whole number"),
        ("M 20", "names to values"),
        ("", "names to values"),
        ("M: [1", "line 1"),
        ("#" * (2**20 + 1), "larger than the limit"),
        ("trails: 5", "Did you mean 'trials'"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_files_are_explained(tmp_path, text, message):
    (tmp_path / "p.yml").write_text(text)
    with pytest.raises(irs.ParameterError, match=message):
        resolve(tmp_path / "p.yml")


@pytest.mark.parametrize("powers", [np.arange(0, 1, 0.1), np.arange(-300, 300, 0.1), np.linspace(1, -1, 21)])
def test_a_range_of_decimals_is_found_as_it_is_meant(powers):
    assert irs.outage(irs.TD(2), irs.Link(4, powers)).sel(P_db=[0, 0.3, 0.7]).size == 3


@pytest.mark.parametrize("values", [(1e-20, 2e-20, 3e-20), (0.0, 1 / 3, 2 / 3), (0.1, 0.2, np.pi)])
def test_other_values_stay_as_they_are(values):
    assert irs.Link(4, values).P_db == values


@pytest.mark.parametrize("workers", ["0", "1.5", "many"])
def test_the_workers_of_the_environment_are_checked(workers, monkeypatch):
    monkeypatch.setenv("IRS_WORKERS", workers)
    with pytest.raises(irs.ParameterError, match="IRS_WORKERS must be a whole number"):
        irs.simulate(irs.RRC(), irs.Link(4), trials=10)


def test_a_single_value_stands_for_a_list():
    assert project.named("td").resolve({"N": "2", "rtol": "None", "seed": [8]}) == {
        "N": [2],
        "rtol": None,
        "seed": 8,
    }


def test_at_applies_a_fading_and_refuses_an_unknown_name():
    link, sight = irs.Link(8), irs.Rician(10)
    assert link.at({"fading": sight}) == irs.Link(8, fading=sight)
    assert link.at({"fading": sight, "K_db": 3}) == irs.Link(8, fading=irs.Rician(3))
    pair = link.at({"fading": [sight, sight]})
    assert pair.at({"K_db_h": 3, "fading_g": irs.Rayleigh()}).hops == (irs.Rician(3), irs.Rayleigh())
    for owner, point, words in [
        (link, {"p_db": 30}, "Did you mean 'P_db'"),
        (link, {"K_db": 3}, "no parameter 'K_db'"),
        (pair, {"K_db": 3}, "K_db_h"),
        (pair, {"fading_h": "rician"}, "must be a Fading"),
        (irs.RRC(2), {"tau": 5}, "no parameter 'tau'"),
        (irs.TD(2), {"n": 4}, "Did you mean 'N'"),
    ]:
        with pytest.raises(irs.ParameterError, match=words):
            owner.at(point)


@pytest.mark.parametrize(
    ("chapter", "name", "typed", "meant"),
    [
        ("design", "speed", "3 m/s", 3),
        ("design", "speed", "108 km/h", 30),
        ("design", "block", "200 symbols", 200),
        ("design", "max_feedback_bits", "4 bits", 4),
        ("comparison", "tolerance_db", "0.5 dB", 0.5),
    ],
)
def test_a_chapters_own_parameters_take_their_units(chapter, name, typed, meant):
    assert project.named(chapter).resolve({name: typed})[name] == meant
    with pytest.raises(irs.ParameterError, match="its units are"):
        project.named(chapter).resolve({name: "3 kg"})

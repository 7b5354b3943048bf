"""A reader's own channels, from arrays and from files as other programs save them."""

import hashlib
import re
import shlex
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import io, stats

import irs
from irs import CT, OBF, RRC, TD, Link
from irs.inputs.channels import reading
from irs.publish import project

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def rayleigh(rows, M, seed=0, gain=1.0):
    rng = np.random.default_rng(seed)
    return gain * (rng.normal(size=(2, rows, M)) + 1j * rng.normal(size=(2, rows, M))) / np.sqrt(2)


def matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            stored = np.rec.fromarrays([values.T.real, values.T.imag], names="real,imag")
            file.create_dataset(name, data=stored).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def frame(h, g, name="{}{}"):
    return pd.DataFrame(
        {name.format(n, i + 1): c for n, a in (("h", h), ("g", g)) for i, c in enumerate(a.T)}
    )


def parts(h, g, name="{}_{}"):
    pairs = (("re", np.real), ("im", np.imag))
    return pd.DataFrame({name.format(n, p): f(c) for n, c in frame(h, g).items() for p, f in pairs})


def writematrix(path, table, separator=","):
    path.write_text(
        "".join(separator.join(f"{z.real:.15g}{z.imag:+.15g}i" for z in row) + "\n" for row in table)
    )


def excel(path, h, g):
    table = parts(h, g, "{1}({0})").rename(columns=str.upper).to_csv(sep=";", decimal=",", index=False)
    header, first, rest = table.split("\n", 2)
    text = f"sep=;\nMessung im Büro;;\n;;;\n{header}\n{first}\n;;;\n{rest};;;\n"
    path.write_bytes(text.replace("\n", "\r\n").encode("cp1252"))


def folder(path, h, g):
    path.mkdir()
    writematrix(path / "H.csv", h)
    np.save(path / "g.npy", g)


WRITERS = {
    "v5.mat": lambda p, h, g: io.savemat(p, {"h": h, "g": g, "note": "x"}, do_compression=True),
    "v4.mat": lambda p, h, g: io.savemat(p, {"h": h, "g": g}, format="4"),
    "turned.MAT": lambda p, h, g: io.savemat(p, {"H": h.T, "G": g.T}, appendmat=False),
    "v73.mat": lambda p, h, g: matlab_73(p, h=h, g=g),
    "numpy.npz": lambda p, h, g: np.savez_compressed(p, h=h, g=g),
    "stacked.npy": lambda p, h, g: np.save(p, [h, g]),
    "matlab.csv": lambda p, h, g: writematrix(p, np.hstack([h, g])),
    "tabs.txt": lambda p, h, g: writematrix(p, np.hstack([h, g]), "\t"),
    "savetxt.txt": lambda p, h, g: np.savetxt(p, np.hstack([h, g])),
    "savetxt.csv": lambda p, h, g: np.savetxt(p, frame(h, g), delimiter=",", header=",".join(frame(h, g))),
    "spaces.txt": lambda p, h, g: np.savetxt(p, parts(h, g), header=" ".join(parts(h, g))),
    "pandas.csv": lambda p, h, g: frame(h, g, "{}_{}").to_csv(p),
    "numbered.csv": lambda p, h, g: pd.DataFrame(np.hstack([h, g])).to_csv(p),
    "shuffled.csv": lambda p, h, g: parts(h, g).iloc[:, ::-1].assign(place="A").to_csv(p, index=False),
    "quoted.csv": lambda p, h, g: parts(h, g).to_csv(p, index=False, decimal=",", encoding="utf-8-sig"),
    "utf16.txt": lambda p, h, g: parts(h, g).to_csv(p, sep="\t", index=False, encoding="utf-16"),
    "excel.csv": excel,
    "folder": folder,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_arrays_result_and_the_models_outage(name, tmp_path):
    h, g = rayleigh(3000, 12, gain=1e-3)
    WRITERS[name](tmp_path / name, h, g)
    options = {"P_db": [-5, 0], "noise_db": -120}
    link = Link.from_file(tmp_path / name, M=12, **options)
    for scheme in (TD(3), CT(0.9, "scaled")):
        read, given = (
            irs.simulate(scheme, at, trials=30_000) for at in (link, Link.from_channels(h, g, **options))
        )
        np.testing.assert_allclose(read.rate, given.rate, rtol=1e-5)
        model = irs.outage(scheme, Link(12, sigma2_db=-120, **options))
        assert ((read.outage_low <= model) & (model <= read.outage_high)).all()
    assert read.attrs["channels_file"] == name and read.attrs["realisations"] == 3000
    if name != "folder":
        assert read.attrs["channels_sha256"] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()


def test_rows_stay_paired_with_their_direct_path_and_the_arrays_stay_as_they_are():
    h, g = rayleigh(500, 4)
    h *= np.geomspace(0.1, 10, 500)[:, None]
    direct = 3 * h[:, 0]
    copies = [array.copy() for array in (h, g, direct)]
    link = Link.from_channels(h, g, direct)
    result = irs.simulate(CT(), link, trials=400_000)
    rates = np.log2(1 + (abs(h * g).sum(axis=1) + abs(direct)) ** 2)
    assert abs(result.rate - rates.mean()) < 4 * rates.std() / np.sqrt(400_000)
    for scheme in (OBF(20, 5, 1), CT(0.2, "lmmse"), RRC(2)):
        irs.simulate(scheme, link.at({"phase_bits": 2, "M": 3}), trials=100)
    assert all(np.array_equal(*pair) for pair in zip((h, g, direct), copies, strict=True))
    h[:] = 0
    assert irs.simulate(CT(), link, trials=400_000).identical(result)


def test_the_phases_of_the_paths_count():
    ones, turns = np.ones(4, complex), np.array([1, 1j, 1, 1j])
    gains = [
        irs.simulate(CT(), Link.from_channels(h, ones, [2], phase_bits=1), trials=9).snr
        for h in (ones, turns)
    ]
    assert gains[0] == pytest.approx(36) and gains[1] < 21


def test_intervals_own_up_to_the_sample():
    link = Link.from_channels(*rayleigh(100, 8), P_db=20)
    with pytest.warns(irs.PrecisionWarning, match="100 independent channels"):
        rare = irs.simulate_rare(CT(), link)
    assert rare.outage_high > 0.03 and irs.simulate(CT(), link).outage_high > 0.03
    with pytest.raises(irs.OutOfReachError, match="100 independent channels are too few"):
        irs.required_power(CT(), link, 1e-6)

    true = irs.outage(CT(), Link(4, -5)).item(), irs.rate(CT(), Link(4, -5)).item()
    runs = [
        irs.simulate(CT(), Link.from_channels(*rayleigh(100, 4, s), P_db=-5), trials=5000) for s in range(200)
    ]
    for name, value in zip(("outage", "rate"), true, strict=True):
        covered = np.mean([run[f"{name}_low"] <= value <= run[f"{name}_high"] for run in runs])
        assert covered > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 200)


def test_one_vector_is_a_fixed_channel():
    link = Link.from_channels(np.ones(5, complex), np.ones((1, 5)), P_db=[0, 50])
    result = irs.simulate_rare(RRC(1), link, rtol=0.3)
    assert link.realisations is None and result.outage_high[1] < 1e-4
    assert result.outage[0] == pytest.approx(1 / 6, rel=0.15)  # Kluyver's walk


def test_an_impossible_outage_is_bounded_down_to_the_floor():
    link = Link.from_channels(np.ones(4, complex), np.ones(4), P_db=[-13, -11])  # the gain is always 16
    result = irs.simulate_rare(irs.CT(), link, floor=1e-5)
    assert result.outage.values.tolist() == [1, 0] and result.outage_high[1] < 1e-5
    assert irs.required_elements(irs.CT(), link.at({"P_db": -9}), 1e-4, max_M=4) == 3


def test_the_least_power_on_a_sample_brackets_the_models():
    power = irs.required_power(TD(2), Link.from_channels(*rayleigh(5000, 8)), 0.01)
    assert power.low < irs.required_power(TD(2), Link(8), 0.01) < power.high < power.low + 3


H, G = rayleigh(40, 3)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npz", lambda p: np.savez(p, hs=H, g=G), r"no variable 'h'. It holds: hs \(40, 3\), g"),
        ("a.npz", lambda p: np.savez(p, h=H, g=G[:30]), r"h is \(40, 3\), g is \(30, 3\). They must agree"),
        ("a.npz", lambda p: np.savez(p, h=H, g=G[:, :2]), "g is 40 by 2, and neither axis holds M=3"),
        ("a.npz", lambda p: np.savez(p, h=H[:3], g=G[:3]), "3 by 3, so either axis.*Spell the axes"),
        ("a.npz", lambda p: np.savez(p, h=H[..., None], g=G), "40 by 3 by 1.*Spell its axes"),
        (
            "a.npz",
            lambda p: np.savez(p, h=np.where(np.isin(H, H[4, 1]), np.nan, H), g=G),
            "NaN.*draw 5, element 2",
        ),
        ("a.npz", lambda p: np.savez(p, h=np.array([{}, 1], dtype=object), g=G), "must hold complex gains"),
        ("a.npz", lambda p: np.savez(p, h=0 * H, g=G), "zero"),
        ("a.npz", lambda p: np.savez_compressed(p, h=np.zeros(2**24 + 1, "i1"), g=G), "limit of 16,777,216"),
        ("a.npz", lambda p: p.write_bytes(b"PK\x03\x04 cut short"), "cannot be read"),
        ("a.npy", lambda p: p.write_bytes(b"\x80\x04K\x01."), "Pickles"),
        ("a.mat", lambda p: io.savemat(p, {"h": {"x": 1}, "g": G}), "MATLAB struct"),
        ("a.mat", lambda p: p.write_text("not MATLAB"), "cannot be read"),
        ("a.csv", lambda p: p.write_text(""), "empty"),
        ("a.csv", lambda p: p.write_text("just words\n"), "no rows of numbers"),
        ("a.csv", lambda p: p.write_text("1,3,2,4\n5,6,7,8\n"), "Column 1 is real"),
        ("a.csv", lambda p: p.write_text("h1,h2,g1,g2\n"), "no rows of numbers"),
        ("a.csv", lambda p: p.write_text("1i,2,3\n"), "3 columns without names"),
        ("a.csv", lambda p: p.write_text("a1,a2,b1,b2\n1i,2,3,4\n"), "no columns for 'h'.*a1, a2"),
        ("a.csv", lambda p: p.write_text("h1_re,g1_re,g1_im\n1,2,3\n"), "'h1_re'"),
        ("a.csv", lambda p: p.write_text("h1,h3,g1,g3\n1,2,3,4\n"), "some may be missing"),
        ("a.csv", lambda p: p.write_text("h1,h2,g1,g2\n1,x,3,4\n1,2,3,4\n"), "Line 2, column 2: 'x'"),
        ("a.csv", lambda p: p.write_text("h1,h2,g1,g2\n1,(2),3,4\n"), "column 2: '.2.' is not"),
        ("a.csv", lambda p: p.write_text("h1,h2,g1,g2\n#DIV/0!,2,3,4\n1,2,3,4\n"), "Line 2, column 1"),
        ("a.csv", lambda p: p.write_text("h1,h2,g1,g2\n1,2,3,4\n1,2,3\n"), "Line 3, column 4: ''"),
        ("a.csv", lambda p: p.write_text("h1,h2,g1,g2\n1,2,3,4\n1,5,2,3,4\n"), "Line 3 has 5 values"),
    ],
    ids=lambda case: case[:18] if isinstance(case, str) else "",
)
def test_a_bad_file_gets_a_message_with_its_cause(name, write, message, tmp_path):
    write(tmp_path / name)
    with pytest.raises(irs.ParameterError, match=message):
        Link.from_file(tmp_path / name, M=3)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.mat").open("wb") as stream:
        stream.truncate(reading.MAX_BYTES + 1)
    with pytest.raises(irs.ParameterError, match="512 MiB"):
        Link.from_file(tmp_path / "a.mat")


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.csv", "folder"])
def test_a_direct_path_is_used_unless_it_is_left_out(name, tmp_path):
    path, arrays = tmp_path / name, {"h": H, "g": G, "Direct": 10 * H[:, 0]}
    if name == "folder":
        path.mkdir()
        for key, values in arrays.items():
            np.save(path / key, values)
    elif name == "a.csv":
        frame(H, G).assign(direct=arrays["Direct"]).to_csv(path)
    else:
        io.savemat(path, arrays) if name == "a.mat" else np.savez(path, **arrays)
    power = 10 * np.log10(np.mean(abs(10 * H[:, 0]) ** 2))
    assert Link.from_file(path, M=3).direct_db == pytest.approx(power)
    assert Link.from_file(path, M=3, direct=None).direct_db is None
    with pytest.raises(irs.ParameterError, match="'d'"):
        Link.from_file(path, M=3, direct="d")


@pytest.mark.parametrize("order", ["repeated", "tiled", "shuffled"])
def test_repeated_rows_count_as_the_rows_alone(order):
    alone = rayleigh(40, 8)
    rows = np.tile(np.arange(40), 100)
    rows = {"repeated": np.sort(rows), "tiled": rows, "shuffled": np.random.default_rng(0).permutation(rows)}
    link = Link.from_channels(*alone[:, rows[order]], P_db=-15)
    with pytest.raises(irs.OutOfReachError, match="40 independent channels are too few"):
        irs.required_power(CT(), link, 0.01)
    found, meant = (irs.simulate(CT(), one) for one in (link, Link.from_channels(*alone, P_db=-15)))
    for end in ("outage_low", "outage_high", "rate_low", "rate_high"):
        assert found[end].item() == pytest.approx(meant[end].item(), rel=0.01)


def test_a_stop_on_the_way_weighs_as_much_as_its_rows():
    h, g = rayleigh(1000, 4)
    h[500:], g[500:] = h[500], g[500]
    assert Link.from_channels(h, g).realisations == round(1000**2 / (500 + 500**2))


def drive_test(seed, rows=4000, M=8):
    """Both hops of Rayleigh channels, with Jakes's spectrum and 40 rows in a wavelength."""
    lines = 2**15
    shifts = np.cos(np.linspace(0, np.pi, 10**5)) / 40
    spectrum = np.bincount(np.round(shifts * lines).astype(int) % lines, minlength=lines) / len(shifts)
    return np.fft.fft(np.sqrt(spectrum)[:, None] * rayleigh(lines, M, seed), axis=1)[:, :rows]


def test_the_interval_on_a_slow_drive_test_holds():
    model = Link(8, -14)
    true = {"outage": irs.outage(CT(), model).item(), "rate": irs.rate(CT(), model).item()}
    links = [Link.from_channels(*drive_test(seed), P_db=-14) for seed in range(40)]
    runs = [irs.simulate(CT(), link, trials=40_000) for link in links]
    for name, value in true.items():
        covered = sum(bool(run[f"{name}_low"] <= value <= run[f"{name}_high"]) for run in runs)
        assert stats.binom.cdf(covered, 40, 0.95) > 0.01
    assert min(link.realisations for link in links) > 25  # of 100 wavelengths


def test_a_second_lap_adds_nothing_and_independent_rows_all_count():
    laps = np.tile(rayleigh(200, 8), (1, 10, 1)) + 0.01 * rayleigh(2000, 8, seed=1)
    assert 80 < Link.from_channels(*laps).realisations <= 200
    for seed, rows in enumerate([10, 40, 100, 1000, 20_000] * 4):
        assert Link.from_channels(*rayleigh(rows, 4, seed)).realisations == rows


@pytest.mark.parametrize("name", ["numpy.npz", "pandas.csv"])
def test_memory_is_linear_in_the_rows(name, tmp_path):
    peaks = []
    for rows in (1000, 10_000):
        WRITERS[name](tmp_path / name, *rayleigh(rows, 4))
        tracemalloc.start()
        Link.from_file(tmp_path / name, M=4)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 11 * peaks[0]


@pytest.mark.slow
def test_the_manuals_command_goes_from_a_file_to_a_figure(root, command, tmp_path):
    manual = (root / "book/channels.md").read_text("utf-8").replace("\\\n", "")
    (line,) = re.findall(r"irs (run design -p channels .*)", manual)
    words = shlex.split(line)
    h, g = rayleigh(3000, 64, gain=1e-3)
    io.savemat(tmp_path / words[4], {"h": h, "g": g})
    result = command("irs", *words, cwd=tmp_path)
    assert result.returncode == 0 and "Choose CT" in result.stdout, result.stderr
    saved = xr.load_dataset(tmp_path / "results/link_outage.nc")
    assert (tmp_path / "results/link_outage.png").is_file() and saved.attrs["channels_file"] == words[4]
    assert saved.attrs["channels_sha256"] == hashlib.sha256((tmp_path / words[4]).read_bytes()).hexdigest()
    assert saved.td.max() > 0.9 > 0.01 > saved.td.min()
    table = xr.load_dataset(tmp_path / "results/link_design.nc")
    assert (tmp_path / "results/link_design.png").is_file() and table.attrs["recommendation"] in result.stdout
    known = table.power.attrs
    model = irs.compare(Link(64, 0, -120, known["noise_db"]), known["block"], known["target"])
    assert ((table.power_low <= model.power_high) & (model.power_low <= table.power_high)).all()


def four_places(seed, span_db=10):
    """Both hops for 50 draws at each of 4 places, whose path losses lie evenly within the span."""
    h, g = rayleigh(200, 16, seed, gain=1e-3)
    losses_db = np.random.default_rng(seed).permutation(np.linspace(0, span_db, 4))
    return h, g * np.repeat(10 ** (-losses_db / 20), 50)[:, None]


def test_places_that_differ_a_little_never_pass_for_independent_rows():
    """Neighbours correlate by about 0.3, so the rows are worth about 200 / (1 + 49 * 0.3) = 13."""
    counts = [Link.from_channels(*four_places(seed, span_db=3)).realisations for seed in range(24)]
    assert all(13 / 2 < count < 13 * 2 for count in counts)


def test_the_order_of_the_rows_is_named_where_it_is_the_cause():
    link = Link.from_channels(*four_places(0), noise_db=-120)
    cause = "The order of the 200 rows makes them count as .*all_places=True"
    assert re.search(cause, link.describe())
    with pytest.raises(irs.OutOfReachError, match=cause):
        irs.required_power(CT(), link, 0.1)
    with pytest.warns(irs.PrecisionWarning, match=cause):
        irs.simulate_rare(CT(), link)
    assert "order" not in Link.from_channels(*rayleigh(200, 4)).describe()
    assert "some of them repeat" in Link.from_channels(*rayleigh(20, 4)[:, [0, *range(20)]]).describe()


def test_all_places_counts_every_draw_and_is_recorded(tmp_path):
    for seed in range(8):
        assert Link.from_channels(*four_places(seed), all_places=True).realisations == 200
    h, g = four_places(0)
    assert Link.from_channels(h.repeat(3, axis=0), g.repeat(3, axis=0), all_places=True).realisations == 200
    np.savez(tmp_path / "a.npz", h=h, g=g)
    link = Link.from_file(tmp_path / "a.npz", M=16, all_places=True)
    assert irs.simulate(CT(), link, trials=2).attrs["channels_all_places"] == 1
    assert "channels_all_places" not in irs.simulate(CT(), Link.from_channels(h, g), trials=2).attrs
    # A comparison takes the differences between these parts for the doubt that the sample leaves.
    first, second = (part.tables[0][0].mean() for part in link.fading.parts(2))
    assert first / second == pytest.approx(1, abs=0.2)
    with pytest.raises(irs.ParameterError, match="all_places must be a bool"):
        Link.from_channels(h, g, all_places="no")


def test_the_interval_for_all_places_holds_for_those_places():
    places = [Link(16, -20, -120 - loss_db, -120) for loss_db in np.linspace(0, 10, 4)]
    true = np.mean([irs.outage(CT(), place).item() for place in places])
    links = [Link.from_channels(*four_places(s), all_places=True, P_db=-20, noise_db=-120) for s in range(40)]
    runs = [irs.simulate(CT(), link, trials=4000) for link in links]
    covered = sum(bool(run.outage_low <= true <= run.outage_high) for run in runs)
    assert 0.1 < true < 0.9 and stats.binom.cdf(covered, 40, 0.95) > 0.01


@pytest.fixture
def design(cells, no_pictures, tmp_path):
    """Run the design page on two hops with typed values, and give the comparison that it saves."""
    (page,) = (one for one in project.notebooks(project.shipped()).values() if one.name == "design")

    def run(h, g, **given):
        np.savez(tmp_path / "a.npz", h=h, g=g)
        given |= {"channels": tmp_path / "a.npz", "M": 16, "noise_db": -130, "block": 40, "max_M": 1}
        cells(page, page.resolve({name: str(value) for name, value in given.items()}, "draft"))
        return xr.load_dataset(tmp_path / "link_design.nc")

    return run


@pytest.mark.parametrize("span_db", [3, 10])
def test_design_names_the_order_of_the_rows_and_no_target_of_its_own(span_db, design):
    for seed in range(5):
        with pytest.raises(irs.ParameterError, match="order of the 200 rows.*all_places=True") as error:
            design(*four_places(seed, span_db), schemes="Fixed")
        assert "outage of" not in str(error.value)


def test_design_takes_all_places_and_a_conjugate(design):
    """The paths h conj(g) are all in phase, so a fixed surface has the gain (sum |h|^2)^2."""
    h, _ = four_places(0)
    h = h * np.repeat([1, 0.8, 0.6, 0.4], 50)[:, None]
    saved = design(h, h, g_name="conj(g)", all_places="true", schemes="Fixed")
    known = saved.power.attrs
    assert (known["realisations"], known["target"]) == (200, 0.1)
    without_pilots = -130 - 20 * np.log10(np.quantile((abs(h) ** 2).sum(axis=1), 0.1))
    assert without_pilots < saved.power.item() < without_pilots + 3

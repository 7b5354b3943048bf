"""Channel files as other programs lay them out: read rightly, or met with a question."""

import gzip
import re
import struct
import warnings
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io
from test_channels import matlab_73, rayleigh

import irs
from irs import CT, RRC, Link

H, G = rayleigh(40, 6, gain=1e-3)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def require_holds(link, cascade):
    """The link has these paths, in this order. One-bit phases make the gain depend on their angles."""
    assert (link.realisations or 1, link.M) == cascade.shape
    expected = Link.from_channels(cascade, np.ones(cascade.shape[1]), M=link.M)
    for point in ({"phase_bits": 1}, {"M": 1}):
        point |= {"direct_db": None, "noise_db": round(expected.sigma2_db)}
        read, meant = (irs.simulate(CT(), one.at(point), trials=200).snr for one in (link, expected))
        assert read.item() == pytest.approx(meant.item(), rel=1e-4)


def refusal(path, **options):
    with pytest.raises(irs.ParameterError) as error:
        Link.from_file(path, **options)
    return str(error.value)


def suggested(message):
    """The link that the last line of a message loads."""
    return eval(message.splitlines()[-1], {"irs": irs})


def in_a_folder(path, **arrays):
    path.mkdir()
    for name, values in arrays.items():
        np.save(path / f"{name}.npy", values)


def plain_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[f"ch/{name}"] = values


FORMATS = {
    "a.npz": ("", lambda path, **arrays: np.savez(path, **arrays)),
    "v5.mat": ("", lambda path, **arrays: io.savemat(path, arrays)),
    "struct.mat": ("ch.", lambda path, **arrays: io.savemat(path, {"ch": arrays}, do_compression=True)),
    "v73.mat": ("", matlab_73),
    "a.h5": ("ch.", plain_hdf5),
    "folder": ("", in_a_folder),
}


def laid_out(table, rows, rng, data):
    """The table (draws, elements) with a surface as a grid, rays and antennas, and its axes in any order."""
    values, axes = table, ["draw", "element"]
    if rows > 1:
        values, axes = table.reshape(len(table), rows, -1), [*axes, "element"]
    if data.draw(st.booleans()):
        ray = 1e-3 * rng.normal(size=values.shape)
        values, axes = np.stack([ray, values - ray], -1), [*axes, "sum"]
    for size in data.draw(st.lists(st.integers(1, 3), max_size=2)):
        index, others = data.draw(st.integers(0, size - 1)), rng.normal(size=(*values.shape, size)) + 0j
        others[..., index] = values
        values, axes = others, [*axes, str(index)]
    order = data.draw(
        st.permutations(range(len(axes))).filter(lambda o: rows == 1 or o.index(1) < o.index(2))
    )
    return values.transpose(order), ", ".join(axes[i] for i in order)


@pytest.mark.parametrize("name", FORMATS)
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.integers(1, 9), st.integers(1, 3), st.integers(1, 4), st.data())
def test_spelled_axes_give_the_same_link_in_any_order(name, tmp_path_factory, draws, rows, columns, data):
    (h, g), rng = rayleigh(draws, rows * columns, gain=1e-3), np.random.default_rng(0)
    (stored_h, axes_h), (stored_g, axes_g) = (laid_out(hop, rows, rng, data) for hop in (h, g))
    path, (prefix, write) = tmp_path_factory.mktemp("axes") / name, FORMATS[name]
    write(path, h=stored_h, g=stored_g)
    require_holds(Link.from_file(path, f"{prefix}h[{axes_h}]", f"{prefix}g[{axes_g}]"), h * g)


@pytest.mark.parametrize("axes", ["draw, element", "element, draw"])
@pytest.mark.parametrize("shape", [(5, 5), (3, 8), (8, 3)])
def test_spelled_axes_serve_text_and_matlab_4_too(axes, shape, tmp_path):
    h, g = rayleigh(*shape)
    stored = {name: hop.T if axes[0] == "e" else hop for name, hop in (("h", h), ("g", g))}
    (tmp_path / "folder").mkdir()
    for name, values in stored.items():
        np.savetxt(tmp_path / f"folder/{name}.csv", values, delimiter=",")
    io.savemat(tmp_path / "v4.mat", stored, format="4")
    for name in ("folder", "v4.mat"):
        require_holds(Link.from_file(tmp_path / name, f"h[{axes}]", f"g[{axes}]"), h * g)


def sample_of(source):
    """Arrays in a source's layout, with the paths that they stand for. The first antenna is the one meant."""
    if source == "SimRIS":
        return {"H": H.T[:, None], "G": G.T[None], "D": 1e-9 * H[None, None, :, 0]}, H * G
    if source == "DeepMIMO":
        carriers = np.array([1, 2j, 3])
        return {"h": H[:1, :, None, None] * carriers, "g": G[:, None, :, None] * carriers}, H[0] * G
    if source == "Sionna":
        rays = np.array([[0.5 + 1j], [0.5 - 1j]])
        return {"h": H[:1, :, None, None, None, None] * rays, "g": G[:, None, None, :, None, None] * rays}, H[
            0
        ] * G
    return {"h": H.T, "g": G.T}, H * G


@pytest.mark.parametrize("source", ["SimRIS", "DeepMIMO", "Sionna", "A MATLAB script"])
def test_the_manuals_line_for_each_source_loads_its_layout(source, root, tmp_path):
    (row,) = re.findall(rf"^\| \[?{source}.*", (root / "book/channels.md").read_text("utf-8"), re.MULTILINE)
    arrays, cascade = sample_of(source)
    io.savemat(tmp_path / "a.mat", arrays)
    require_holds(
        Link.from_file(tmp_path / "a.mat", **dict(re.findall(r'(\w+)="(.+?)"', row.split("|")[3]))), cascade
    )


@pytest.mark.parametrize(("draws", "options"), [(3, {}), (16, {"M": 16}), (500, {})])
def test_simris_is_never_read_with_its_axes_swapped(draws, options, tmp_path):
    h, g = rayleigh(draws, 16)
    io.savemat(tmp_path / "a.mat", {"H": h.T[:, None], "G": g.T[None]})
    require_holds(suggested(refusal(tmp_path / "a.mat", **options)), h * g)


@pytest.mark.parametrize(
    "arrays",
    [
        {"h": np.stack([H, 2 * H], 1), "g": np.stack([G, G, G], -1)},  # antennas and users
        {"ch": {"h": H, "g": G}},
        {"Hr": H, "Gr": G},
        {"cascaded": H * G},
    ],
    ids=["antennas", "struct", "names", "cascade"],
)
def test_a_refusal_shows_the_line_that_loads_this_very_file(arrays, tmp_path):
    io.savemat(tmp_path / "a.mat", arrays)
    require_holds(suggested(refusal(tmp_path / "a.mat")), H * G)


def test_a_surface_saved_as_a_grid_loads_by_the_line_in_its_message(tmp_path):
    h, g = rayleigh(50, 16)
    np.savez(tmp_path / "a.npz", h=h.T.reshape(4, 4, 50), g=g.T.reshape(4, 4, 50))
    require_holds(suggested(refusal(tmp_path / "a.npz")), h * g)


def test_a_shape_that_leaves_doubt_gives_a_warning(tmp_path):
    h, g = rayleigh(256, 64)
    np.savez(tmp_path / "a.npz", h=h, g=g)
    with pytest.warns(UserWarning, match="256 draws of 64 elements.*other way round"):
        Link.from_file(tmp_path / "a.npz")
    with pytest.warns(UserWarning, match="6 draws of 40 elements"):
        Link.from_channels(H.T, G.T)
    np.savez(tmp_path / "rays.npz", h=H.reshape(1, 40, 1, 6, 1), g=G.reshape(1, 40, 1, 6, 1))
    with pytest.warns(UserWarning, match="Several axes.*paths"):
        Link.from_file(tmp_path / "rays.npz")


@pytest.mark.parametrize("shape", [(100, 8), (1000, 64), (1000, 100), (400, 16), (10_000, 256), (1, 16)])
def test_an_ordinary_shape_gives_none(shape, tmp_path):
    h, g = rayleigh(*shape)
    np.savez(tmp_path / "a.npz", h=h, g=g)
    assert Link.from_file(tmp_path / "a.npz").M == Link.from_channels(h, g).M == shape[1]


def test_the_whole_path_alone_loads(tmp_path):
    require_holds(Link.from_channels(H * G, g=None), H * G)
    np.save(tmp_path / "cascade.npy", H * G)
    require_holds(Link.from_file(tmp_path / "cascade.npy", g=None), H * G)


def test_an_index_without_a_header_is_no_element(tmp_path):
    for name, hop in (("h", H), ("g", G)):
        pd.DataFrame(hop).to_csv(tmp_path / f"{name}.csv", header=False)
    require_holds(Link.from_file(tmp_path), H * G)


def test_values_that_are_no_amplitudes_are_doubted(tmp_path):
    with pytest.warns(UserWarning) as caught:
        Link.from_channels(20 * np.log10(abs(H)), 20 * np.log10(abs(G)))
    assert "levels in dB" in str(caught[0].message)
    with pytest.warns(UserWarning, match="side by side"):
        Link.from_channels(np.hstack([H.real, H.imag]), np.hstack([G.real, G.imag]), M=12)
    columns = {f"{name}{i + 1}": hop[:, i] for name, hop in (("h", H), ("g", G)) for i in range(6)}
    polar = {name: abs(c) for name, c in columns.items()} | {
        f"{n}_phase": np.angle(c) for n, c in columns.items()
    }
    pd.DataFrame(polar).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="_phase' were passed over"):
        Link.from_file(tmp_path / "a.csv")
    assert Link.from_channels(abs(H), abs(G)).M == 6  # amplitudes without phases are fine


def test_a_gain_for_a_loss_and_dbm_for_dbw_are_named():
    with pytest.warns(UserWarning, match="amplifies"):
        Link(8, sigma2_db=80)
    with pytest.raises(irs.ParameterError, match="P_db=0"):
        Link(8, P_dbm=30)


def test_a_matlab_string_beside_the_channels_is_passed_over(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    io.savemat(tmp_path / "id.mat", {"x": np.zeros((6, 1), "uint32")})
    names = b"".join(element(1, word) for word in (b"note", b"MCOS", b"string"))
    opaque = element(6, struct.pack("<II", 17, 0)) + names + (tmp_path / "id.mat").read_bytes()[128:]
    io.savemat(tmp_path / "a.mat", {"h": H, "g": G})
    with (tmp_path / "a.mat").open("ab") as stream:
        stream.write(element(14, opaque))
    require_holds(Link.from_file(tmp_path / "a.mat"), H * G)


def test_version_73_is_known_by_its_content_and_its_text_is_no_channel(tmp_path):
    matlab_73(tmp_path / "a.mat", h=H, g=G)
    with h5py.File(tmp_path / "a.mat", "a") as file:
        file["note"] = np.full((6, 40), ord("x"), "uint16")
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "a.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.0 MAT-file")
    require_holds(Link.from_file(tmp_path / "a.mat"), H * G)
    assert "note is a MATLAB char" in refusal(tmp_path / "a.mat", h="note")


def torch_file(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("archive/data.pkl", b"")


def pairs(path):
    np.savez(path, h=np.stack([H.real, H.imag], -1), g=np.stack([G.real, G.imag], -1))


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.mat", lambda p: p.write_text("# Created by Octave 7.3.0\n# name: h\n"), "Octave.*save.'-v7'"),
        ("a.pt", torch_file, "PyTorch.*torch.load"),
        ("a.csv.gz", lambda p: p.write_bytes(gzip.compress(b"h1,g1\n1,2\n")), "gzip.*gunzip"),
        ("a.npz", pairs, re.escape("h[..., 0] + 1j * h[..., 1]")),
    ],
)
def test_another_format_is_named_with_the_line_that_converts_it(name, write, message, tmp_path):
    write(tmp_path / name)
    assert re.search(message, refusal(tmp_path / name))


def long_table(path):
    draw, element = np.indices(H.shape).reshape(2, -1)
    columns = {
        f"{n}_{p}": f(x).ravel()
        for n, x in (("h", H), ("g", G))
        for p, f in (("re", np.real), ("im", np.imag))
    }
    pd.DataFrame({"draw": draw, "element": element} | columns).sample(frac=1, random_state=0).to_csv(
        path, index=False
    )


@pytest.mark.parametrize(
    ("name", "write"), [("a.csv", long_table), ("a.npy", lambda p: np.save(p, {"h": H, "g": G}))]
)
def test_the_converting_line_gives_the_channels(name, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / name)
    exec(re.search(r"onvert it: (.*?\))(?: The file holds.*)?$", refusal(name))[1], {"np": np, "pd": pd})
    require_holds(Link.from_file("channels.npz"), H * G)


@pytest.mark.parametrize(
    "axes", ["draw, open('made', 'w')", "draw, 0:2", "draw, -1", "draw, element][0", "1+1"]
)
def test_the_text_of_the_axes_is_never_evaluated(axes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("a.npz", h=H, g=G)
    assert "cannot be read" in refusal("a.npz", h=f"h[{axes}]") and not (tmp_path / "made").exists()


def claiming_to_be_huge(path):
    """A small file whose header announces a variable h of 2^28 values. Reading them could only fail."""
    shape = (2**14, 2**14)
    if path.suffix == ".npz":
        with zipfile.ZipFile(path, "w") as file, file.open("h.npy", "w") as stream:
            np.lib.format.write_array_header_1_0(
                stream, {"descr": "<c16", "fortran_order": False, "shape": shape}
            )
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("ch/h", shape, complex)
    else:
        io.savemat(path, {"h": H} if path.stem == "v5" else {"ch": {"h": H}})
        header, body = path.read_bytes()[:128], path.read_bytes()[136:]
        body = body.replace(struct.pack("<ii", *H.shape), struct.pack("<ii", *shape))
        packed = zlib.compress(struct.pack("<II", 14, 2**31 - 8) + body)
        path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize("name", ["a.npz", "v5.mat", "struct.mat", "a.h5"])
def test_a_variable_past_the_limit_is_refused_unread(name, tmp_path):
    claiming_to_be_huge(tmp_path / name)
    message = refusal(tmp_path / name, h=f"{FORMATS[name][0]}h[draw, element]", g=None)
    assert "16,777,216 values" in message and "This line loads" not in message


def test_channels_that_carry_nothing_set_a_floor_to_the_outage():
    h, g = rayleigh(1000, 4)
    h[::5] = 0
    with pytest.warns(UserWarning, match="cannot fall below 0.2"):
        link = Link.from_channels(h, g)
    with pytest.raises(irs.OutOfReachError, match="cannot fall below 0.2"):
        irs.required_power(RRC(2), link, 0.1)
    with warnings.catch_warnings(action="ignore"):
        assert "cannot fall below 0.2" in irs.recommend(irs.compare(link, 50, 0.1, schemes=["TD"]))


@pytest.mark.slow
def test_the_design_command_says_what_it_read_and_which_target_it_chose(command, tmp_path):
    h, g = rayleigh(200, 4, gain=1e-3)
    io.savemat(tmp_path / "a.mat", {"H": h.T[:, None], "G": g.T[None]})
    names = ["-p", "h_name", "H[element, 0, draw]", "-p", "g_name", "G[0, element, draw]"]
    words = ["-p", "channels", "a.mat", *names, "-p", "block", 40, "--quality", "draft", "--out", "results"]
    result = command("irs", "run", "design", *words, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(
        r"4 elements and 200 draws, with a mean gain of -1\d\d.*outage of 0\.1", result.stdout, re.S
    )


@pytest.mark.parametrize("name", ["a.npz", "v5.mat", "v73.mat", "struct.mat"])
@pytest.mark.parametrize(
    "arrays",
    [
        {"h_amp": abs(H), "h_phase": np.angle(H), "g_amp": abs(G), "g_phase": np.angle(G)},
        {"Hr": H.real, "Hi": H.imag, "Gr": G.real, "Gi": G.imag},
        {"A": abs(H * G), "theta": np.angle(H * G)},
    ],
    ids=["polar", "real and imaginary", "whole path"],
)
def test_the_parts_of_complex_gains_are_never_proposed_as_hops(name, arrays, tmp_path):
    FORMATS[name][1](tmp_path / name, **arrays)
    message = refusal(tmp_path / name)
    assert "from_file" not in message and "exp(1j * phase)" in message and "complex(re, im)" in message


@pytest.mark.parametrize(("first", "second"), [("h_amp", "h_phase"), ("h", "phase_h"), ("h_re", "h_im")])
def test_one_part_that_is_named_alone_is_doubted(first, second, tmp_path):
    io.savemat(tmp_path / "a.mat", {first: abs(H), second: np.angle(H)})
    with pytest.warns(UserWarning, match=f"{second} was passed over"):
        Link.from_file(tmp_path / "a.mat", first, None)


LFS = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        *((f"a.{ending}", LFS, "git lfs pull") for ending in ("mat", "npz", "npy", "csv")),
        ("a.mat", "   1.0000000e+00  -2.5000000e-01   NaN\n" * 30, "save -ascii"),
        ("a.mat", "\n<!DOCTYPE html>\n<html>", "web page"),
    ],
)
def test_a_file_that_only_has_the_name_of_one_is_told_what_it_is(name, content, cause, tmp_path):
    (tmp_path / name).write_text(content)
    assert cause in refusal(tmp_path / name)

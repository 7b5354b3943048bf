"""Channel files as other programs lay them out: read rightly, or met with a question."""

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
from test_channels import frame, matlab_73, parts, rayleigh, writematrix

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
    if source == "Sionna":
        rays = np.array([[0.5 + 1j], [0.5 - 1j]])
        return {"h": H[:1, :, None, None, None, None] * rays, "g": G[:, None, None, :, None, None] * rays}, H[
            0
        ] * G
    return {"h": H.T, "g": G.T}, H * G


@pytest.mark.parametrize("source", ["SimRIS", "Sionna", "A MATLAB script"])
def test_the_manuals_line_for_each_source_loads_its_layout(source, root, tmp_path):
    arrays, cascade = sample_of(source)
    io.savemat(tmp_path / "a.mat", arrays)
    require_holds(Link.from_file(tmp_path / "a.mat", **manuals_line(source, root)), cascade)


def manuals_line(source, root):
    (row,) = re.findall(rf"^\| \[?{source}.*", (root / "book/channels.md").read_text("utf-8"), re.MULTILINE)
    return dict(re.findall(r'(\w+)="(.+?)"', row.split("|")[3]))


def test_the_manuals_line_gives_the_gain_of_what_deepmimo_made(root):
    """Each hop has -60 dB. tests/data/make_deepmimo.py made the file."""
    path = root / "tests/data/deepmimo.npz"
    link = Link.from_file(path, **manuals_line("DeepMIMO", root))
    assert (link.M, link.realisations, link.sigma2_db) == (8, 4, pytest.approx(-120, abs=1e-4))
    by_default = Link.from_file(path, "h_by_default[0, element, 0, 0]", "g_by_default[draw, 0, element, 0]")
    assert by_default.sigma2_db == pytest.approx(-120 - 20 * np.log10(512), abs=1e-3)


@pytest.mark.parametrize("name", ["a.npz", "v5.mat", "v73.mat", "folder"])
@pytest.mark.parametrize(("draws", "M"), [(100, 400), (400, 100), (1, 16), (16, 1)])
def test_a_matrix_is_read_by_M_or_its_axes_and_never_by_its_shape(draws, M, name, tmp_path):
    h, g = rayleigh(draws, M)
    FORMATS[name][1](path := tmp_path / name, h=h.T, g=g.T)
    assert f"h is {M} by {draws}, so either axis could be the elements. Give M" in refusal(path)
    require_holds(Link.from_file(path, M=M), h * g)
    require_holds(Link.from_file(path, "h[element, draw]", "g[element, draw]"), h * g)


def test_arrays_have_their_draws_in_rows():
    for shape in [(6, 40), (6, 6), (256, 64)]:
        link = Link.from_channels(*rayleigh(*shape))
        assert (link.realisations, link.M) == shape


def test_whole_paths_without_names_are_not_split(tmp_path):
    np.savetxt(path := tmp_path / "a.csv", H * G, delimiter=",")
    for options in ({}, {"M": 6}):
        assert "g=None if they are whole paths" in refusal(path, **options)
    assert "Give M" in refusal(path, g=None)
    require_holds(Link.from_file(path, g=None, M=6), H * G)


@pytest.mark.parametrize("typed", [float, complex])
@pytest.mark.parametrize(
    "spoil",
    [abs, np.real, lambda x: abs(x) ** 2, lambda x: 20 * np.log10(abs(x))],
    ids=["abs", "re", "power", "dB"],
)
def test_values_without_phases_are_refused(spoil, typed, tmp_path):
    h, g = (spoil(hop).astype(typed) for hop in (H, G))
    for arrays in [(h, g), (h, G), (H, g), (h,), (H, G, h[:, 0]), (h[0].real, g[0].real)]:
        with pytest.raises(irs.ParameterError, match="lost its phases"):
            Link.from_channels(*arrays)
    frame(h, g).assign(h1_phase=0.5).to_csv(tmp_path / "a.csv")
    assert "lost its phases" in refusal(tmp_path / "a.csv")
    require_holds(Link.from_channels(abs(H[0]), G), abs(H[0]) * G)


@pytest.mark.parametrize(
    ("arrays", "listed"),
    [
        ({"Hc": H, "Hr": G, "h": H[:, :4]}, "Hc (40, 6) double, Hr (40, 6) double, h (40, 4) double"),
        ({"h": np.stack([H.real, H.imag], -1), "g": np.stack([G.real, G.imag], -1)}, "h is 40 by 6 by 2"),
        ({"h": np.vstack([H.T, H[:, 0]]), "g": G.T}, "h is 7 by 40"),
        ({"H": H.T[:, None], "G": G.T[None]}, "h is 6 by 1 by 40"),
        ({"ch": {"h": H, "g": G}}, "ch (1, 1) struct"),
    ],
    ids=["other names", "parts", "direct row", "SimRIS", "struct"],
)
def test_a_refusal_lists_what_it_found_and_proposes_no_line(arrays, listed, tmp_path):
    io.savemat(tmp_path / "a.mat", arrays)
    message = refusal(tmp_path / "a.mat")
    assert listed in message and 'h="NAME[AXIS, AXIS, ...]"' in message and "from_file" not in message


@pytest.mark.parametrize(
    ("label", "how"), [("Total", "sum"), ("Gesamt", "sum"), ("", "sum"), ("Mean", "mean")]
)
def test_a_row_of_totals_is_no_draw(label, how, tmp_path):
    table = parts(H, G)
    table.loc[label] = table.agg(how)
    table.to_csv(tmp_path / "a.csv", float_format="%.5g")
    assert re.search("Line 42 is.*no draw", refusal(tmp_path / "a.csv"))


def test_an_accountants_minus_is_named(tmp_path):
    table = parts(H, G).map(lambda value: f"({-value:.5f})" if value < 0 else f"{value:.5f}")
    table.iloc[0] = "(0.5)"
    table.to_csv(tmp_path / "a.csv", index=False)
    assert "Line 2, column 1: '(0.5)' is not a number" in refusal(tmp_path / "a.csv")


def test_a_long_table_is_not_read_as_one_element(tmp_path):
    long_table(tmp_path / "a.csv")
    for options in ({}, {"M": 6}):
        assert "each element a column" in refusal(tmp_path / "a.csv", **options)


def test_the_whole_path_alone_loads(tmp_path):
    require_holds(Link.from_channels(H * G, g=None), H * G)
    np.save(tmp_path / "cascade.npy", H * G)
    require_holds(Link.from_file(tmp_path / "cascade.npy", g=None, M=6), H * G)


def test_an_index_without_a_header_is_no_element(tmp_path):
    for name, hop in (("h", H), ("g", G)):
        pd.DataFrame(hop).to_csv(tmp_path / f"{name}.csv", header=False)
    require_holds(Link.from_file(tmp_path, M=6), H * G)


def test_a_matlab_string_beside_the_channels_is_passed_over(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    io.savemat(tmp_path / "id.mat", {"x": np.zeros((6, 1), "uint32")})
    names = b"".join(element(1, word) for word in (b"note", b"MCOS", b"string"))
    opaque = element(6, struct.pack("<II", 17, 0)) + names + (tmp_path / "id.mat").read_bytes()[128:]
    io.savemat(tmp_path / "a.mat", {"h": H, "g": G})
    with (tmp_path / "a.mat").open("ab") as stream:
        stream.write(element(14, opaque))
    require_holds(Link.from_file(tmp_path / "a.mat", M=6), H * G)


def test_version_73_is_known_by_its_content_and_its_text_is_no_channel(tmp_path):
    matlab_73(tmp_path / "a.mat", h=H, g=G)
    with h5py.File(tmp_path / "a.mat", "a") as file:
        file["note"] = np.full((6, 40), ord("x"), "uint16")
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "a.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.0 MAT-file")
    require_holds(Link.from_file(tmp_path / "a.mat", M=6), H * G)
    assert "note is a MATLAB char" in refusal(tmp_path / "a.mat", h="note")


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
        io.savemat(path, {"h": H})
        header, body = path.read_bytes()[:128], path.read_bytes()[136:]
        body = body.replace(struct.pack("<ii", *H.shape), struct.pack("<ii", *shape))
        packed = zlib.compress(struct.pack("<II", 14, 2**31 - 8) + body)
        path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize("name", ["a.npz", "v5.mat", "a.h5"])
def test_a_variable_past_the_limit_is_refused_unread(name, tmp_path):
    claiming_to_be_huge(tmp_path / name)
    message = refusal(tmp_path / name, h=f"{FORMATS[name][0]}h[draw, element]", g=None)
    assert "16,777,216 values" in message


def test_channels_that_carry_nothing_set_a_floor_to_the_outage():
    h, g = rayleigh(1000, 4)
    h[::5] = 0
    link = Link.from_channels(h, g)
    assert "cannot fall below 0.2" in link.describe()
    with pytest.raises(irs.OutOfReachError, match="cannot fall below 0.2"):
        irs.required_power(RRC(2), link, 0.1)
    with warnings.catch_warnings(action="ignore"):
        assert "cannot fall below 0.2" in irs.recommend(irs.compare(link, 50, 0.1, schemes=["TD"]))


@pytest.mark.slow
def test_the_design_command_says_what_it_read_and_which_target_it_chose(command, tmp_path):
    h, g = rayleigh(200, 4, gain=1e-3)
    io.savemat(tmp_path / "a.mat", {"H": h.T[:, None], "G": g.T[None]})
    names = ["-p", "h_name", "H[element, 0, draw]", "-p", "g_name", "G[0, element, draw]"]
    words = [
        "-p",
        "channels",
        "a.mat",
        *names,
        "-p",
        "noise_db",
        -130,
        "-p",
        "block",
        40,
        "--quality",
        "draft",
        "--out",
        "results",
    ]
    result = command("irs", "run", "design", *words, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(
        r"outage of 0\.1.*4 elements and 200 draws, with a mean gain of -1\d\d", result.stdout, re.S
    )


LFS = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        *((f"a.{ending}", LFS, "git-lfs") for ending in ("mat", "npz", "npy", "csv")),
        ("a.mat", "   1.0000000e+00  -2.5000000e-01   NaN\n" * 30, "1.0000000e+00"),
        ("a.mat", "\n<!DOCTYPE html>\n<html>", "<!DOCTYPE html>"),
    ],
)
def test_a_file_that_only_has_the_name_of_one_is_told_what_it_is(name, content, cause, tmp_path):
    (tmp_path / name).write_text(content)
    assert cause in refusal(tmp_path / name)


DIRECT = rayleigh(40, 1, seed=1, gain=1e-5)[0]
DIRECT_DB = 10 * np.log10(np.mean(abs(DIRECT) ** 2))


def in_struct_73(path, **arrays):
    matlab_73(path, **{f"ch/{name}": values for name, values in arrays.items()})


def in_dotted_columns(path, h, g, direct):
    frame(h, g).assign(direct=direct).add_prefix("ch.").to_csv(path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.mat", FORMATS["struct.mat"][1]),
        ("v73.mat", in_struct_73),
        ("a.h5", plain_hdf5),
        ("a.csv", in_dotted_columns),
    ],
)
def test_the_direct_path_is_found_beside_the_hops(name, write, tmp_path):
    write(path := tmp_path / name, h=H, g=G, direct=DIRECT)
    assert Link.from_file(path, "ch.h", "ch.g", M=6).direct_db == pytest.approx(DIRECT_DB)
    assert Link.from_file(path, "ch.h", "ch.g", None, M=6).direct_db is None


@pytest.mark.parametrize(
    "arrays",
    [
        {"run": {"bs": {"h": H, "Direct": DIRECT}, "ue": {"g": G}}},
        {"run": {"bs": {"h": H}, "ue": {"g": G, "direct": DIRECT}}},
        {"run": {"bs": {"h": H}, "ue": {"g": G}, "direct": DIRECT}, "other": {"direct": 2 * DIRECT}},
        {"run": {"bs": {"h": H}, "ue": {"g": G}}, "direct": DIRECT},
    ],
)
def test_the_direct_path_is_found_in_any_struct_around_a_hop(arrays, tmp_path):
    io.savemat(path := tmp_path / "a.mat", arrays)
    assert Link.from_file(path, "run.bs.h", "run.ue.g", M=6).direct_db == pytest.approx(DIRECT_DB)


def test_of_two_direct_paths_the_reader_chooses(tmp_path):
    io.savemat(path := tmp_path / "a.mat", {"ch": {"h": H, "g": G, "direct": DIRECT}, "direct": 10 * DIRECT})
    assert "'ch.direct' and 'direct' could each be direct" in refusal(path, h="ch.h", g="ch.g", M=6)
    for name, more_db in (("ch.direct", 0), ("direct", 20)):
        assert Link.from_file(path, "ch.h", "ch.g", name, M=6).direct_db == pytest.approx(DIRECT_DB + more_db)


@pytest.mark.parametrize("name", ["h.npz", "h.csv"])
def test_the_direct_path_is_found_in_the_file_of_a_hop(name, tmp_path):
    np.save(tmp_path / "g.npy", G)
    if name == "h.npz":
        np.savez(tmp_path / name, h=H, direct=DIRECT)
    else:
        frame(H, G).filter(like="h").assign(direct=DIRECT).to_csv(tmp_path / name)
    assert Link.from_file(tmp_path, M=6).direct_db == pytest.approx(DIRECT_DB)


def require_same(link, expected):
    """The two links have the same rows, with the same phases."""
    assert (link.sigma2_db, link.direct_db) == pytest.approx((expected.sigma2_db, expected.direct_db))
    for found, meant in zip(link.fading.tables, expected.fading.tables, strict=True):
        np.testing.assert_allclose(found, meant, atol=1e-5)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("form", ["conj({})", "conj({}[{}])", " conj( {} ) [{}]"])
def test_conj_conjugates_any_variable(name, form, tmp_path):
    prefix, write = FORMATS[name]
    write(path := tmp_path / name, h=H, g=G, direct=DIRECT)
    arrays, axes = {"h": H, "g": G, "direct": DIRECT}, {"direct": "draw, 0"}
    for role in arrays:
        names = {one: prefix + one for one in arrays}
        names[role] = form.format(names[role], axes.get(role, "draw, element"))
        expected = Link.from_channels(**arrays | {role: arrays[role].conj()})
        require_same(Link.from_file(path, **names, M=6), expected)


def test_conj_serves_columns_and_is_recorded(tmp_path):
    frame(H, G).to_csv(tmp_path / "named.csv")
    np.savetxt(tmp_path / "unnamed.csv", np.hstack([H, G]))
    for path in tmp_path.iterdir():
        link = Link.from_file(path, g="conj(g)", direct="conj(direct)?", M=6)
        require_same(link, Link.from_channels(H, G.conj()))
        assert "g=conj(g)" in irs.simulate(CT(), link, trials=2).attrs["channels_axes"]
        assert Link.from_file(path, g="conj(g)", M=6) != Link.from_file(path, M=6)


@pytest.mark.parametrize("name", ["g'", "g*", "-g", "np.conj(g)", "g.conj()", "conj(conj(g))"])
def test_another_spelling_of_an_operation_is_not_taken_for_the_plain_name(name, tmp_path):
    frame(H, G).to_csv(tmp_path / "a.csv")
    assert "as in 'conj(g)'" in refusal(tmp_path / "a.csv", g=name)


OCTAVE_TEXT = """\
# Created by Octave 7.3.0, Sat Jan 02 11:35:58 2027 UTC <me@lab>
# name: h
# type: complex matrix
# rows: 1
# columns: 2
 (-0.00073496854545055312,7.1267533871564016e-05) (0.0011266469636824173,-0.00068536431785783851)
"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mat", OCTAVE_TEXT.encode()),
        ("a.mat", b"Octave-1-L\0\1\0\0\0h\0\0\0\0\0\xff\x0e\0\0\0complex matrix" + bytes(range(200))),
    ],
    ids=["text", "binary"],
)
def test_octaves_own_formats_are_told_to_save_with_v7(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert "In Octave, use save -v7" in refusal(tmp_path / name)


@pytest.mark.parametrize("kind", ["soft", "hard"])
def test_links_within_an_hdf5_file_are_followed(kind, tmp_path):
    plain_hdf5(path := tmp_path / "a.h5", h=H, g=G, direct=DIRECT)
    with h5py.File(path, "a") as file:
        for name, target in {"h": "h", "g": "g", "direct": "direct", "latest": ".", "ch/again": "."}.items():
            file[name] = h5py.SoftLink(f"/ch/{target}") if kind == "soft" else file[f"ch/{target}"]
        file["broken"] = h5py.SoftLink("/nowhere")
    for names in (("h", "g"), ("latest.h", "latest.again.g", "latest.direct")):
        require_same(Link.from_file(path, *names, M=6), Link.from_channels(H, G, DIRECT))


@pytest.mark.parametrize("kind", ["external", "through an external", "broken", "group"])
def test_a_direct_path_that_cannot_be_read_is_not_left_out(kind, tmp_path):
    plain_hdf5(other := tmp_path / "other.h5", direct=DIRECT)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["h"], file["g"], file["outside"] = H, G, h5py.ExternalLink(other, "ch")
        file["parts/re"], file["parts/im"] = DIRECT.real, DIRECT.imag
        file["direct"] = {
            "external": h5py.ExternalLink(other, "ch/direct"),
            "through an external": h5py.SoftLink("/outside/direct"),
            "broken": h5py.SoftLink("/nowhere"),
            "group": file["parts"],
        }[kind]
    assert re.search("direct (links to values that are not in this file|is a group)", refusal(path, M=6))
    require_holds(Link.from_file(path, direct=None, M=6), H * G)


@pytest.mark.parametrize("name", ["a.npz", "v5.mat", "struct.mat", "v73.mat", "a.h5"])
def test_an_empty_direct_path_is_none(name, tmp_path):
    (prefix, write), path = FORMATS[name], tmp_path / name
    if name == "v73.mat":
        write(path, h=H, g=G)
        with h5py.File(path, "a") as file:
            file["direct"] = np.zeros(2, "uint64")
            file["direct"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=np.uint8(1))
    else:
        write(path, h=H, g=G, direct=np.empty((0, 0)))
    for direct in ("direct?", f"{prefix}direct"):
        require_same(Link.from_file(path, f"{prefix}h", f"{prefix}g", direct, M=6), Link.from_channels(H, G))


BOTH = np.hstack([H, G])


def with_header(path, table, header, **options):
    pd.DataFrame(table, columns=header).to_csv(path, **{"index": False} | options)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize(
    "header",
    [[*range(6)] * 2, range(1, 13), [*range(1, 7)] * 2, np.arange(12.0), np.arange(1, 13) + 0j],
    ids=["0 for each hop", "1", "1 for each hop", "0.0", "1+0j"],
)
def test_a_header_that_numbers_the_columns_is_no_draw(header, index, tmp_path):
    with_header(tmp_path / "a.csv", BOTH, header, index=index)
    require_same(Link.from_file(tmp_path / "a.csv", M=6), Link.from_channels(H, G))


def test_the_numbering_may_start_anew_for_the_direct_path(tmp_path):
    pd.concat(map(pd.DataFrame, (H, G, DIRECT)), axis=1).to_csv(path := tmp_path / "a.csv", index=False)
    require_same(Link.from_file(path, direct="direct", M=6), Link.from_channels(H, G, DIRECT))


@pytest.mark.parametrize("is_turned", [False, True])
def test_matlabs_numbered_rows_and_columns_are_skipped_in_the_file_of_each_hop(is_turned, tmp_path):
    for name, hop in (("h", H), ("g", G)):
        table = np.pad(hop, ((1, 0), (1, 0)))
        table[0], table[:, 0] = range(7), range(41)
        writematrix(tmp_path / f"{name}.csv", table.T if is_turned else table)
    require_same(Link.from_file(tmp_path, M=6), Link.from_channels(H, G))


def appended(path):
    for half in np.split(BOTH, 2):
        with_header(path, half, range(12), mode="a")


def under_names(path, table, row):
    pd.concat([pd.DataFrame([row], columns=table.columns, dtype=object), table]).to_csv(path, index=False)


NOT_DRAWS = {
    "positions": (1, lambda path: with_header(path, BOTH, 0.0625 * np.arange(12))),
    "read and saved again": (1, lambda path: with_header(path, BOTH, [*range(6), *np.arange(6) + 0.1])),
    "two levels": (2, lambda path: with_header(path, BOTH, pd.MultiIndex.from_product([[0, 1], range(6)]))),
    "appended": (22, appended),
    "below names": (2, lambda path: under_names(path, frame(H, G), range(1, 13))),
    "below parts": (2, lambda path: under_names(path, parts(H, G), np.arange(24) // 2 + 1)),
    "mean": (41, lambda path: writematrix(path, np.vstack([BOTH, BOTH.mean(axis=0)]))),
    "mean magnitude": (41, lambda path: writematrix(path, np.vstack([BOTH, abs(BOTH).mean(axis=0)]))),
    "one element": (1, lambda path: with_header(path, BOTH[:, [0, 6]], [0, 0])),
}


@pytest.mark.parametrize("name", NOT_DRAWS)
def test_any_other_line_of_labels_is_refused_by_its_number(name, tmp_path):
    line, write = NOT_DRAWS[name]
    write(tmp_path / "a.csv")
    message = refusal(tmp_path / "a.csv", M=1 if name == "one element" else 6)
    assert re.search(f"Line {line} (has only real or whole numbers|is the mean).*Remove it", message)


@pytest.mark.parametrize("label", [0, 1])
@pytest.mark.parametrize("is_turned", [False, True])
def test_a_column_with_one_label_is_no_element_and_no_draw(is_turned, label, tmp_path):
    for name, hop in (("h", H), ("g", G)):
        table = pd.DataFrame(hop.T if is_turned else hop)
        table.set_axis([label] * len(table)).to_csv(tmp_path / f"{name}.csv", header=False)
    options = {"M": 6} if is_turned else {"h": "h[draw, element]", "g": "g[draw, element]"}
    assert re.search("Column 1 .*real.*index", refusal(tmp_path, **options))


@pytest.mark.parametrize("draws", [1, 40])
@pytest.mark.parametrize("is_turned", [False, True])
def test_the_real_first_element_of_a_line_of_sight_is_no_label(is_turned, draws, tmp_path):
    sight = np.exp(1j * np.outer(np.linspace(1, 2, draws), range(6)))
    for name, hop in (("h", sight), ("g", G)):
        writematrix(tmp_path / f"{name}.csv", hop.T if is_turned else hop)
    require_same(Link.from_file(tmp_path, M=6), Link.from_channels(sight, G))


def test_draws_that_carry_nothing_stay_in_a_text_file(tmp_path):
    h, g = (np.vstack([np.zeros((1, 6)), hop, np.zeros((1, 6))]) for hop in (H, G))
    writematrix(tmp_path / "unnamed.csv", np.hstack([h, g]))
    parts(h, g).to_csv(tmp_path / "parts.csv", float_format="%.15g", index=False)
    for path in tmp_path.iterdir():
        require_same(Link.from_file(path, M=6), Link.from_channels(h, g))


def test_one_hop_above_the_other_is_not_cut_down_the_middle(tmp_path):
    writematrix(path := tmp_path / "a.csv", BOTH.T)
    assert "with a row for each draw" in refusal(path, h="h[element, draw]", g="g[element, draw]")
    writematrix(path, BOTH[:12].T)
    assert "12 by 12, so either axis could be the draws" in refusal(path, M=6)
    writematrix(path, BOTH[:12])
    link = Link.from_file(path, "h[draw, element]", "g[draw, element]", M=6)
    require_same(link, Link.from_channels(H[:12], G[:12]))

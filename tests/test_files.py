"""Saved files: writing them safely, their format, and what is drawn from them."""

import codecs
import csv
import errno
import io
import json
import os
import re

import matplotlib
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import irs
from irs.report import Figure, Page, draw, files, open_dataset, sheets, tables


def test_a_full_disk_leaves_every_earlier_file_whole(tmp_path, monkeypatch):
    files.publish(tmp_path, {"one": {"a": b"old", "b": b"old"}})
    room = [None]

    def fsync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        files.publish(tmp_path, {"one": {"a": b"new", "b": b"new"}})
    assert files.read_tree(tmp_path) == {"a": b"old", "b": b"old"}


def test_only_our_own_files_are_replaced(tmp_path):
    (tmp_path / "theirs").write_bytes(b"precious")
    files.publish(tmp_path, {"one": {"ours": b"1"}})
    files.publish(tmp_path, {"one": {"ours": b"2"}})
    with pytest.raises(FileExistsError, match="not written by irs"):
        files.publish(tmp_path, {"one": {"ours": b"3", "theirs": b"3"}})
    assert files.read_tree(tmp_path) == {"ours": b"2", "theirs": b"precious"}


def test_a_file_that_an_earlier_release_listed_is_kept_before_it_is_replaced(tmp_path):
    (tmp_path / files.LEDGER).write_text("\na.csv")
    (tmp_path / "a.csv").write_bytes(b"perhaps edited")
    files.publish(tmp_path, {"one": {"a.csv": b"new"}})
    assert sorted(files.read_tree(tmp_path).values()) == [b"new", b"perhaps edited"]


def test_text_is_inert_in_csv_and_html():
    figure = Figure("name", "Title", "Words")
    figure.add("text", xr.DataArray(["=1+1", '<i>"a", b</i>'], {"P_db": [-1.5, 2]}))
    rows = list(csv.reader(io.StringIO(sheets.to_csv(figure.dataset()).decode())))
    assert rows[1:] == [["text", "-1.5", "'=1+1", "1"], ["text", "2.0", '<i>"a", b</i>', "1"]]
    assert "&lt;i&gt;&quot;a&quot;" in tables.to_html(figure.dataset(), ["text"])


def test_no_outage_seen_is_not_drawn_as_a_point():
    result = irs.simulate(irs.CT(), irs.Link(10, [-18, 30]), trials=1000)
    assert result.outage[1] == 0 < result.outage_high[1]
    figure = Figure("name", "Title", "Words")
    figure.outage_panel().markers("simulated", result, "Simulation")
    (line,) = draw(figure.dataset()).axes[0].lines
    assert line.get_xdata().tolist() == [-18]


@pytest.mark.slow
def test_format_version_1_opens_draws_and_repeats(root, command, tmp_path):
    path = root / "tests" / "data" / "format1.nc"
    saved = open_dataset(path)
    assert saved.attrs["format_version"] == 1 and json.loads(saved.attrs["parameters"])["M"] == 6
    assert saved.exact.values == pytest.approx(irs.outage(irs.TD([1, 3]), irs.Link(6, [0, 20])).values)
    drawn = np.concatenate([line.get_ydata() for line in draw(saved).axes[0].lines])
    assert np.isin(saved.exact, drawn).all()
    assert "was made by irs" in command("irs", "run", "--from", path, "--out", tmp_path).stderr
    command("irs", "run", "td", "--from", path, "--out", tmp_path, check=True)
    again = open_dataset(tmp_path / "fig5.nc")
    assert again.data_vars.keys() >= saved.data_vars.keys()
    xr.testing.assert_allclose(again.exact, saved.exact, rtol=1e-9, atol=0)


@pytest.mark.parametrize(("attrs", "message"), [({"format_version": 99}, "Upgrade"), ({}, "not saved by")])
def test_other_files_are_explained(attrs, message, tmp_path):
    xr.Dataset(attrs={"notebook": "td", "parameters": "{}", **attrs}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(irs.ParameterError, match=message):
        open_dataset(tmp_path / "other.nc")


@pytest.mark.parametrize("failing", ["a", "b", "new"])
def test_results_are_replaced_all_together_or_not_at_all(failing, tmp_path, monkeypatch):
    files.publish(tmp_path, {"one": {"a": b"old", "b": b"old"}})
    replace = os.replace

    def held_open(source, target):
        if os.path.basename(target) == failing and os.path.basename(source).startswith("new"):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_open)
    with pytest.raises(PermissionError, match="Close any program"):
        files.publish(tmp_path, {"one": dict.fromkeys(("first", "a", "b", "new"), b"new")})
    assert files.read_tree(tmp_path) == {"a": b"old", "b": b"old"}


@pytest.fixture
def exported(tmp_path):
    page = Page("x", {"In": ['out: str = "results"'], "out": str(tmp_path)})
    figure, link = Figure("x", "X", "X"), irs.Link(4, [5, -2.5], noise_db=[-1.5, 0])
    figure.outage_panel().markers("rare", irs.simulate_rare(irs.CT(), link, rtol=1), r"$\rho$ = 1")
    figure.add("note", xr.DataArray(["ρ ✓", "τ"], {"P_db": [5, -2.5]}))
    return page.save(figure)


def test_a_figures_values_are_all_numbers(exported, tmp_path):
    table = pd.read_csv(tmp_path / "x.csv")
    assert table.value.dtype == float and (table.value[table.variable == "rare_converged"] == 1).all()
    assert table.text.dropna().tolist() == ["ρ ✓", "τ"]
    assert (tmp_path / "x.csv").read_bytes().startswith(b"variable,P_db,noise_db,value,units")


def test_a_wide_table_has_a_column_for_each_curve_and_suits_excel(exported, tmp_path):
    assert (tmp_path / "wide/x.csv").read_bytes().startswith(codecs.BOM_UTF8)
    table = pd.read_csv(tmp_path / "wide/x.csv")
    assert table.columns[0] == "P_db" and all(name.isidentifier() for name in table)
    assert table.P_db.tolist() == [-2.5, 5] and table.note.tolist() == ["τ", "ρ ✓"]
    assert table.rare_noise_db_m1p5.tolist() == pytest.approx(exported.rare.sel(noise_db=-1.5).values[::-1])


def test_a_wide_table_repeats_a_level_curve_after_the_others(tmp_path):
    link, figure = irs.Link(4), Figure("x", "X", "X")
    panel = figure.outage_panel("N")
    panel.line("ct", irs.outage(irs.CT(), link), "CT")
    panel.line("td", irs.outage(irs.TD([1, 2]), link), "TD")
    saved = figure.save(tmp_path)
    table = pd.read_csv(tmp_path / "wide/x.csv")
    assert list(table) == ["N", "td", "ct"] and table.ct.tolist() == pytest.approx([saved.ct.item()] * 2)


def test_a_pdf_has_no_type_3_font(exported, tmp_path):
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # a reader's own PDFs follow their settings
        draw(exported).savefig(tmp_path / "drawn.pdf")
        irs.plot(exported.rare).savefig(tmp_path / "plotted.pdf")
    for name in ("x", "drawn", "plotted"):
        content = (tmp_path / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_the_manuals_way_to_open_a_file_sees_a_rerun(root, tmp_path, monkeypatch):
    manual = (root / "book/files.md").read_text("utf-8")
    (line,) = re.findall(r"^fig5 = (.*)", manual, re.MULTILINE)
    monkeypatch.chdir(tmp_path)

    def saved_and_opened(M):
        figure = Figure("fig5", "X", "X")
        figure.outage_panel().line("exact", outage := irs.outage(irs.TD(2), irs.Link(M, [0, 10])), "TD")
        figure.save("results")
        assert np.array_equal((opened := eval(line, {"irs": irs, "xr": xr})).exact, outage)
        return opened

    first = saved_and_opened(10)
    assert not [file for file in psutil.Process().open_files() if "fig5" in file.path]
    with xr.open_dataset("results/fig5.nc"):  # a handle that the reader still holds
        assert not saved_and_opened(20).equals(first)


def test_a_page_has_the_default_engine_if_it_declares_none(tmp_path):
    page = Page("x", {"In": ['out: str = "results"'], "out": str(tmp_path)})
    case = irs.TD(2), irs.Link(4)
    assert irs.simulate(*case, trials=100, **page.engine).identical(irs.simulate(*case, trials=100))


def test_a_command_cannot_name_what_a_dataset_does_not_record(tmp_path):
    source = f"M: int = 4\nout: str = {str(tmp_path)!r}"
    page = Page("mine", {"In": [source], "M": 4, "out": str(tmp_path)})
    figure = Figure("one", "One", "One curve.")
    figure.outage_panel().line("td", irs.outage(irs.TD(2), irs.Link(4, [0, 1])), "TD")
    with pytest.raises(irs.ParameterError, match="out"):
        page.save(figure, parameters=["out"])
    assert not list(tmp_path.glob("*.nc"))


def test_a_script_saves_a_figure_without_a_page(command, tmp_path):
    figure = Figure("mine", "Mine", alt="A falling curve.")
    figure.outage_panel().line("td", irs.outage(irs.TD(2), irs.Link(10, [0, 10])), "TD")
    saved = figure.save(tmp_path)
    assert open_dataset(tmp_path / "mine.nc").identical(saved) and saved.td.size == 2
    assert {"mine.csv", "mine.pdf", "mine.png", "wide/mine.csv"} < files.read_tree(tmp_path).keys()
    result = command("irs", "run", "--from", tmp_path / "mine.nc", "--out", tmp_path / "again")
    assert result.returncode != 0 and "saved by a script" in result.stderr

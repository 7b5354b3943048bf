"""A live, a reloaded and an unpickled result give the same answer in every function that takes one."""

import functools
import io
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import irs
from irs import ATD, CT, RRC, TD, Link
from irs.report import Figure

LINK = Link([4, 8], [-10, -5, 0, 5, 10])


@functools.cache
def table():
    return irs.compare(Link([4, 8]), [30, 60], 0.1, schemes=["RRC", "Conventional"], tolerance_db=2)


QUESTIONS = {
    "exact outage": lambda: irs.outage(TD([1, 2]), LINK),
    "approximate outage": lambda: irs.outage(TD(2), LINK, method="clt"),
    "estimated outage": lambda: irs.outage(RRC(2), LINK, rtol=0.5),
    "rate": lambda: irs.rate(CT(), LINK),
    "energy_efficiency": lambda: irs.energy_efficiency(TD(2), LINK),
    "feedback_bits": lambda: irs.feedback_bits(ATD(2, 1), LINK),
    "diversity_order": lambda: irs.diversity_order(RRC([1, 2]), Link([4, 8])),
    "coding_gain": lambda: irs.coding_gain(TD(2), Link([4, 8]), [1, 2]),
    "simulate": lambda: irs.simulate(ATD(2, 1), LINK.at({"fading": irs.Nakagami(2)}), trials=500),
    "simulate_rare": lambda: irs.simulate_rare(RRC(2), LINK, rtol=0.5),
    "simulate_correlation": lambda: irs.simulate_correlation([2, 4, 8], trials=500),
    "required_power": lambda: irs.required_power(RRC(2), LINK, [0.1, 0.01], rtol=0.5),
    "required_elements": lambda: irs.required_elements(TD(2), Link(2, [0, 5]), [0.1, 0.01]),
    "compare": table,
    "simulate_tuned": lambda: irs.simulate_tuned(table().sel(M=8, block=60), Link(8, [-5, 0, 5]), trials=500),
    "concat": lambda: irs.concat([irs.outage(CT(), Link(4, [-7, 0])), irs.outage(RRC(2), LINK, rtol=0.5)]),
    "power_at": lambda: irs.power_at(irs.outage(TD([1, 2]), LINK), 0.2),
    "ratio": lambda: irs.ratio(irs.outage(RRC(2), LINK, rtol=0.5), irs.outage(TD(2), LINK)),
}


@functools.cache
def answer(question):
    return QUESTIONS[question]()


def saved(result, as_array):
    result.to_netcdf(file := io.BytesIO(), engine="h5netcdf")
    loaded = xr.load_dataset(io.BytesIO(file.getvalue()), engine="h5netcdf")
    return loaded[next(iter(loaded))] if as_array and len(loaded) == 1 else loaded


def along(select, place):
    """A selection along one dimension, which is picked by its name, since a file may reorder them."""

    def step(result):
        dims = sorted(dim for dim, size in result.sizes.items() if size > 1)
        return select(result, dims[place % len(dims)]) if dims else result

    return step


STORING = {
    "save": lambda result: saved(result, as_array=False),
    "save as an array": lambda result: saved(result, as_array=True),
    "pickle": lambda result: pickle.loads(pickle.dumps(result)),
}
SELECTIONS = {
    "one": lambda result, dim: result.sel({dim: result[dim].values[-1]}),
    "list of one": lambda result, dim: result.isel({dim: [0]}),
    "rest": lambda result, dim: result.drop_isel({dim: 0}),
    "reversed": lambda result, dim: result.sortby(dim, ascending=False),
}
SELECTING = {f"{name} {place}": along(one, place) for name, one in SELECTIONS.items() for place in range(3)}


def drawn(result):
    figure = irs.plot(result)
    pyplot.close(figure)
    found = []
    for axes in figure.axes:
        found += [axes.get_title(), axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()]
        found += [
            text.get_text() for text in (*axes.texts, *(axes.get_legend().texts if axes.get_legend() else ()))
        ]
        for line in axes.lines:
            found += [line.get_xydata().tobytes(), line.get_linestyle(), line.get_marker(), line.get_color()]
        found += [path.vertices.tobytes() for bars in axes.collections for path in bars.get_paths()]
    return found


def in_a_figure(result, variable):
    figure = Figure("name", "Title", "Alt")
    figure.panel("P_db", "Value").show("shown", result, "Shown", variable)
    return figure.dataset()


def outcomes(result, live):
    """What each function gives for the result, in the form of its file, or else the words of its refusal."""
    names = [live.name] if isinstance(live, xr.DataArray) else list(live)
    uses = {
        "concat": lambda: irs.concat([result, live], "case"),
        "concat along M": lambda: irs.concat([result, result], "M"),
        "power_at": lambda: irs.power_at(result, 0.2),
        "ratio": lambda: irs.ratio(result, live, names[0]),
        "difference": lambda: irs.difference(live, result, names[0]),
        "Figure": lambda: in_a_figure(result, names[0]),
        "plot": lambda: drawn(result),
        "recommend": lambda: irs.recommend(result),
    }
    found = {}
    for name, use in uses.items():
        try:
            found[name] = use()
        except irs.ParameterError as refusal:
            found[name] = str(refusal)
        if isinstance(found[name], xr.DataArray | xr.Dataset):
            found[name] = saved(found[name], as_array=False)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
@seed(41)
@settings(max_examples=4, deadline=None, database=None, phases=[Phase.generate])
@given(
    st.tuples(
        st.lists(st.sampled_from(list(STORING)), min_size=1, max_size=3),
        st.lists(st.sampled_from(list(SELECTING)), max_size=3),
    ).flatmap(lambda steps: st.permutations([*steps[0], *steps[1]]))
)
def test_saving_pickling_and_selecting_in_any_order_change_no_answer(question, chain):
    live = stored = answer(question)
    for step in chain:
        stored = (STORING | SELECTING)[step](stored)
        live = SELECTING[step](live) if step in SELECTING else live
    expected, found = outcomes(live, live), outcomes(stored, live)
    assert not any(isinstance(expected[use], str) for use in ("concat", "difference", "Figure", "plot"))
    for use, outcome in expected.items():
        if isinstance(outcome, xr.Dataset):
            xr.testing.assert_identical(found[use], outcome)
        else:
            np.testing.assert_equal(found[use], outcome, use)

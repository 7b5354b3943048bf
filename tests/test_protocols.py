"""A reader's own protocol: in the comparison, in the paper's model, and when it breaks the rules."""

import math
import multiprocessing
import re
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import paid_reference
import pytest
import xarray as xr
from distributed import Client
from matplotlib import pyplot
from readers_protocols import BestOfSome, FirstGoodPart, SignFlips

import irs
from irs import Link

QUICK = {"target": 0.02, "tolerance_db": 0.5}
LINKS = {
    "paper": Link(16),
    "sight, 1 bit": Link(16, fading=irs.Rician(5, 25), direct_db=3, phase_bits=1),
    "varactor": Link(16, fading=irs.Correlated(0.3), states=irs.States.varactor(2, 0.2, 1.6, 1.35)),
}


@pytest.fixture(scope="module")
def table():
    return irs.compare(Link(8), 60, schemes=[SignFlips(), "RRC", "CT"], **QUICK)


def protocol(steps, **fields):
    return dataclass(frozen=True)(
        type("Mine", (irs.Protocol,), {"run": lambda self, air: steps(air), "__annotations__": fields})
    )


def agree(first, second, extra=0):
    """Within four standard errors of their difference."""
    widths = [(row.power_high - row.power_low).item() for row in (first, second)]
    return abs(first.power.item() - second.power.item()) < math.hypot(*widths) + extra


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    "given",
    [{"settings": 16, "pilots": 2, "data_pilots": 6}, pytest.param({}, marks=pytest.mark.slow)],
    ids=["given", "tuned"],
)
def test_a_readers_random_max_agrees_with_ours(link, given):
    found = irs.compare(
        LINKS[link], 100, 0.02, schemes=[BestOfSome(), "RandomMax"], tolerance_db=0.2, **given
    )
    theirs, ours = (found.isel(scheme=i) for i in (0, 1))
    assert agree(theirs, ours, extra=0 if given else 0.2)  # each tuning may miss by a little
    assert not given or theirs.feedback_bits == ours.feedback_bits == 4


@pytest.mark.filterwarnings("error")
def test_ours_pass_the_checks_of_a_readers_protocol():
    theirs = {
        kind.__name__: type("Mine", (kind,), {"__module__": __name__})() for kind in irs.protocols.USUAL
    }
    found = irs.compare(LINKS["varactor"], 40, schemes=theirs, target=0.1, tolerance_db=2)
    assert (found.note == "").all()


def test_its_row_holds_its_own_values_and_is_put_in_words(table):
    row = table.sel(scheme="SignFlips")
    assert 2 <= row["groups"] <= 8 and row.feedback_bits == row["groups"] and np.isnan(row.settings)
    assert table["groups"].isnull().values.tolist() == [False, True, True]
    assert re.search(r"SignFlips needs .* dB above the lowest", irs.recommend(table))
    words = irs.recommend(table.sel(scheme=["SignFlips"]))
    assert f"SignFlips uses groups = {row['groups'].item():g}, pilots = " in words


def test_its_tuned_curve_crosses_the_target_at_its_power_even_from_a_file(table, tmp_path):
    row = table.sel(scheme=["SignFlips"])
    link = Link(8, row.power.item() + np.array([-1, 1]))
    curve = irs.simulate_tuned(row, link, 20_000, schemes=[SignFlips()])
    assert curve.outage_low[0, 0] > 0.02 > curve.outage_high[0, 1]
    row.to_netcdf(tmp_path / "row.nc", engine="h5netcdf")
    saved = xr.load_dataset(tmp_path / "row.nc")
    with pytest.raises(irs.ParameterError, match="SignFlips is a protocol of your own. Give it in schemes"):
        irs.simulate_tuned(saved, link, 20_000)
    assert irs.simulate_tuned(saved, link, 20_000, schemes=[SignFlips()]).equals(curve)
    assert irs.recommend(saved) == irs.recommend(row)


def test_a_table_keeps_its_own_protocol_when_another_takes_the_name():
    whole, half = (protocol(steps) for steps in (lambda air: air.send(np.ones((air.M, 1))), None))
    half.run = lambda self, air: air.send(np.arange(air.M)[:, None] < 2)
    tables = [irs.compare(Link(8), 20, schemes=[kind], data_pilots=3, **QUICK) for kind in (whole, half)]
    pairs = zip(tables, (whole, half), strict=True)
    first, second = (irs.simulate_tuned(one, Link(8, 5), 5000, schemes=[kind]) for one, kind in pairs)
    assert first.outage_high < second.outage_low


def test_a_map_says_how_far_it_is_behind():
    grid = irs.compare(Link([4, 8]), [30, 60], schemes=[SignFlips(), "CT"], **QUICK)
    cell = grid.power.sel(M=8, block=60)
    behind = (cell.sel(scheme="SignFlips") - cell.sel(scheme="CT")).item()
    cells = {text.get_position(): text.get_text() for text in irs.plot(grid).axes[0].texts}
    assert cells[1, 1].startswith("CT") and cells[1, 1].endswith(f"SignFlips\n+{behind:.1f} dB")
    pyplot.close("all")


def test_one_protocol_enters_twice_under_names_and_its_own_value_wins():
    schemes = {"two": SignFlips(groups=2), "open": SignFlips(), "few": irs.protocols.RRC(settings=2)}
    found = irs.compare(Link(8), 60, schemes=schemes, groups=4, pilots=1, **QUICK)
    assert found["groups"].values[:2].tolist() == [2, 4] and found.settings.sel(scheme="few") == 2
    assert "groups" in found.attrs["given"] and "settings of few" in found.attrs["given"]


@pytest.mark.slow
def test_it_runs_on_dask_and_in_other_processes_even_from_a_file(table, root, tmp_path):
    shutil.copy(root / "tests/readers_protocols.py", tmp_path / "flips.py")
    loaded = irs.load_protocols("flips.py:SignFlips, RRC, CT", tmp_path)
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert irs.compare(Link(8), 60, schemes=loaded, executor=client, **QUICK).equals(table)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert irs.compare(Link(8), 60, schemes=loaded, executor=pool, **QUICK).equals(table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("none.py:A", "no file"),
        ("flips.py:SignFlip", "Did you mean 'SignFlips'"),
        ("flips.py", "Name a protocol"),
    ],
)
def test_a_line_of_schemes_that_cannot_be_read_is_explained(text, message, root, tmp_path):
    shutil.copy(root / "tests/readers_protocols.py", tmp_path / "flips.py")
    with pytest.raises(irs.ParameterError, match=message):
        irs.load_protocols(text, tmp_path)


@pytest.mark.slow
def test_at_a_rare_target_a_readers_threshold_fails_in_both_of_its_ways():
    for pilots, psi in ((9, 3.2), (5, 2.2)):
        mine = FirstGoodPart(4, pilots, 2**psi - 1)
        row = irs.compare(Link(8), 200, 1e-7, schemes=[mine], data_pilots=8, tolerance_db=1.5).squeeze()
        true = paid_reference.power("ATD", 8, 200, 1e-7, settings=4, pilots=pilots, data_pilots=8, psi=psi)
        assert abs(row.power - true) < row.power_high - row.power_low and row.feedback_bits == 3


def test_one_that_stops_early_pays_for_its_worst_block_and_is_refused_at_a_rare_target():
    hasty, steady = (FirstGoodPart(4, 4, 5, hasty) for hasty in (True, False))
    found = irs.compare(Link(8), 100, schemes={"hasty": hasty, "steady": steady}, data_pilots=6, **QUICK)
    assert found.power[0] == found.power[1] and (found.feedback_bits == 3).all()
    with pytest.raises(irs.ParameterError, match="Leave out any early break"):
        irs.compare(Link(8), 100, 1e-7, schemes=[hasty], data_pilots=6, tolerance_db=1)


@pytest.mark.slow
def test_it_is_tuned_at_a_rare_target():
    found = irs.compare(Link(6), 60, 1e-5, schemes=[BestOfSome(), "RandomMax"], tolerance_db=0.5)
    assert agree(found.isel(scheme=0), found.isel(scheme=1), extra=0.3)


@pytest.mark.parametrize(
    ("mine", "papers"),
    [
        (irs.protocols.TD(4, pilots=1), irs.TD(4)),
        (irs.protocols.RRC(3), irs.RRC(3)),
        (FirstGoodPart(4, 1, 2**1.5 - 1), irs.ATD(4, 1.5)),
        (FirstGoodPart(4, 1, 2**0.5 - 1, hasty=True), irs.ATD(4, 0.5)),
    ],
    ids=repr,
)
def test_in_the_papers_model_probes_are_exact_and_free(mine, papers):
    link = Link(8, [-3, 3])
    ours, theirs = (
        irs.simulate(scheme, link, trials=50_000, seed=i) for i, scheme in enumerate((mine, papers))
    )
    for name in ("outage", "rate", "energy_efficiency"):
        widths = [result[f"{name}_high"] - result[f"{name}_low"] for result in (ours, theirs)]
        assert (abs(ours[name] - theirs[name]) < np.hypot(*widths)).all(), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mine", "papers"),
    [
        (BestOfSome(1, 1), irs.RRC(1)),
        (irs.protocols.TD(4, pilots=1), irs.TD(4)),
        (FirstGoodPart(4, 1, 2**1.5 - 1), irs.ATD(4, 1.5)),
        (FirstGoodPart(4, 1, 2**0.99 - 1), irs.ATD(4, 0.99)),
    ],
    ids=repr,
)
def test_in_the_papers_model_it_reaches_rare_outages(mine, papers):
    P_db = irs.required_power(papers, Link(8), 1e-7).item()
    found = irs.outage(mine, Link(8, P_db), rtol=0.5)
    assert abs(found - 1e-7) < found.high - found.low < 1.2e-7
    power = irs.required_power(mine, Link(8), 1e-3)
    assert abs(power - irs.required_power(papers, Link(8), 1e-3)) < power.high - power.low


def test_the_papers_model_sweeps_its_fields_and_asks_for_those_left_open():
    rate = irs.simulate(SignFlips([2, 8], 1), Link(8), trials=2000)
    assert rate.rate_high.sel(groups=2) < rate.rate_low.sel(groups=8)
    with pytest.raises(irs.ParameterError, match="a number for each of: pilots"):
        irs.outage(SignFlips(groups=4), Link(8))


def ones(air):
    return np.ones((air.M, 1))


def for_ever(air):
    while True:
        air.probe(ones(air), 1)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (lambda air: air.probe(ones(air), 1), "Mine.run never sends"),
        (lambda air: [air.send(ones(air)) for _ in "ab"], r"air.send \(step 2\): The data has been sent"),
        (lambda air: (air.send(ones(air)), air.probe(ones(air), 1)), r"air.probe \(step 2\)"),
        (lambda air: air.send(ones(air) if abs(air.probe(ones(air), 1)) > 1 else 0), "np.where"),
        (lambda air: air.send(), "at least one setting"),
        (for_ever, r"air.probe \(step 20\): It overruns the block of 20"),
        (
            lambda air: (air.feedback(np.zeros(air.trials, int), 30), air.send(ones(air))),
            r"air.feedback \(step 1\): It overruns",
        ),
        (lambda air: air.send(np.ones(air.M)), r"air.send \(step 1\): A setting has the shape.*not \(7,\)"),
        (lambda air: air.probe(air.random_setting().T, 1), r"air.probe \(step 1\): A setting has the shape"),
        (lambda air: air.send(1.1 * ones(air)), "magnitude 1.1"),
        (lambda air: air.send(np.nan * ones(air)), "magnitude nan"),
        (lambda air: air.probe(ones(air), 0), "pilots must be a whole number"),
        (lambda air: air.probe(ones(air), 1.5), "pilots must be a whole number"),
        (lambda air: air.probe(ones(air), 1, only=np.arange(air.trials)), "only must be a mask"),
        (lambda air: air.probe(air.random_settings(3), 1), "Use probe_each"),
        (lambda air: air.feedback(np.full(air.trials, 4), 2), "from 0 to 3"),
        (lambda air: air.feedback(np.full(air.trials, -1), 2), "from 0 to 3"),
        (lambda air: air.feedback(abs(air.probe(ones(air), 1)), 16), "whole number"),
        (lambda air: air.feedback(1, 1), r"shape \(trials,\)"),
        (lambda air: air.send(np.exp(6j * np.random.rand(air.M, air.trials))), "its source"),  # noqa: NPY002
    ],
)
def test_a_protocol_that_breaks_a_rule_is_told_at_which_step(steps, message):
    with pytest.raises(irs.ParameterError, match=message):
        irs.compare(Link(7), 20, schemes=[protocol(steps)()], **QUICK)


def better_of_two(is_better, told=True, only=lambda first: True):
    def steps(air):
        one, other = air.random_setting(), air.random_setting()
        first = abs(air.probe(one, 1))
        choice = is_better(first, abs(air.probe(other, 1, only=only(first))))
        air.send(np.where(air.feedback(choice, 1) if told else choice, other, one))

    return protocol(steps)()


@pytest.mark.parametrize(
    "is_better",
    [lambda x, y: y > x.mean(), lambda x, y: y >= np.max([x, y]), lambda x, y: y / y.max() > x / x.max()],
    ids=["mean", "no axis", "normalised"],
)
def test_a_protocol_may_not_look_at_other_blocks(is_better):
    for M in (4, 8):
        with pytest.raises(irs.ParameterError, match="mixes its trials"):
            irs.compare(Link(M), 20, schemes=[better_of_two(is_better)], **QUICK)
        with pytest.raises(irs.ParameterError, match="mixes its trials"):
            irs.simulate(better_of_two(is_better), Link(M), trials=100)


@pytest.mark.parametrize(
    "leak", [{"told": False}, {"only": lambda first: first < 1}], ids=["setting", "mask"]
)
def test_feedback_that_is_not_paid_for_is_refused(leak):
    with pytest.raises(irs.ParameterError, match="Mine acts on what it heard without air.feedback"):
        irs.compare(Link(4), 20, schemes=[better_of_two(np.less, **leak), "RRC"], **QUICK)


def test_a_field_without_its_annotation_or_decorator_is_named():
    class Bare(irs.Protocol):
        pilots: int = irs.between(1, 8)
        run = SignFlips.run

    with pytest.raises(irs.ParameterError, match="Bare.pilots is no field"):
        Bare()


@pytest.mark.filterwarnings("error")
def test_values_that_do_not_fit_are_passed_over_whichever_way_the_cost_runs():
    @dataclass(frozen=True)
    class BySize(irs.Protocol):
        size: int = irs.between(1, "M")

        def run(self, air):
            SignFlips(math.ceil(air.M / self.size), 1).run(air)

    found = irs.compare(Link(32), [3, 20], schemes=[BySize()], **QUICK).squeeze()
    assert found.power[0] == math.inf and 2 * math.ceil(32 / found["size"][1]) + 1 + found.data_pilots[1] < 20


@pytest.mark.parametrize(
    ("wanted", "link", "taken"),
    [
        (0.5j, Link(1), 1j),
        (np.exp(1j), Link(1, phase_bits=2), 1j),
        (-1, Link(1, states=irs.States([1, 0.6], [0, 160])), 0.6 * np.exp(160j * np.pi / 180)),
        (0.3, Link(1, states=irs.States([1, 0.2], [0, 0])), 0.2),
        (0, Link(1, phase_bits=1), 0),
    ],
)
def test_the_surface_takes_its_nearest_state(wanted, link, taken):
    heard = []

    def steps(air):
        heard.append(air.probe([[wanted]], 1) / air.probe([[1]], 1))
        air.send([[1]])

    irs.simulate(protocol(steps)(), link, trials=2)
    assert np.concatenate(heard) == pytest.approx(taken, abs=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: irs.between(1, "N"), "each end is a number"),
        (lambda: irs.between(5, 2), "is empty"),
        (lambda: irs.compare(Link(8), schemes=[SignFlips()], group=2), "Did you mean 'groups'"),
        (lambda: irs.compare(Link(8), schemes=[SignFlips(), SignFlips(2)]), "in a dictionary"),
        (lambda: irs.compare(Link(8), schemes=[protocol(None, power=int)(3)]), "a name that the table uses"),
    ],
)
def test_bad_use_of_a_protocol_is_explained(call, message):
    with pytest.raises(irs.ParameterError, match=message):
        call()


@pytest.mark.parametrize("fewest", [1, 2])
def test_the_values_that_were_chosen_must_pay_for_their_feedback_too(fewest):
    @dataclass(frozen=True)
    class Unpaid(irs.Protocol):
        tries: int = irs.between(fewest, 8)

        def run(self, air):
            tried = air.random_settings(self.tries)
            air.send(tried.pick(abs(air.probe_each(tried, 1)).argmax(axis=0)))

    with pytest.raises(irs.ParameterError, match="without air.feedback"):
        irs.compare(Link(8), 40, schemes=[Unpaid()], **QUICK)


def test_a_round_that_only_some_batches_take_is_refused():
    class SecondRound(irs.Protocol):
        def run(self, air):
            tried = air.random_settings(2)
            first, second = abs(air.probe_each(tried, 1))
            tie = air.feedback(abs(first / second - 1) < 0.002, bits=1)
            if tie.any():
                air.feedback(tie, bits=4, only=tie)
            air.send(tried[0])

    with pytest.raises(irs.ParameterError, match="only in some batches"):
        irs.compare(Link(8), 40, max_feedback_bits=2, schemes=[SecondRound()], **QUICK)


def test_the_elements_on_are_those_of_what_was_picked():
    class Second(irs.Protocol):
        def run(self, air):
            stack = air.in_groups([[[1], [1], [1]], [[1], [0], [0]]])
            air.send(stack.pick(np.ones(air.trials, int)), stack[1])

    assert Second().active_elements(Link(8)) == 3  # the first of three groups has one element more


def test_a_refusal_names_the_protocol_to_use_and_the_true_block():
    with pytest.raises(irs.ParameterError, match="Use irs.protocols.RRC"):
        irs.compare(Link(8), schemes=[irs.RRC(T=3)])
    assert "block of 50 " in irs.compare(Link(8), 50, schemes=["CT"], switch_cost=1e6).note.item()


class TwoStarts(irs.Protocol):
    def run(self, air):
        air.send(air.random_settings(1), air.random_settings(1))


@pytest.mark.slow
def test_two_calls_for_random_settings_share_nothing():
    link = Link(8, phase_bits=1)
    powers = [
        irs.compare(link, 200, 1e-4, schemes=[TwoStarts()], seed=seed).power.item() for seed in range(3)
    ]
    assert np.mean(powers) == pytest.approx(
        17.3, abs=0.33
    )  # that of RRC(2). Four standard errors are 0.33 dB.


def test_two_protocols_from_one_factory_each_run_their_own_code():
    def made(count):
        return protocol(lambda air: air.send(air.random_settings(count)))()

    schemes = {"one": made(1), "four": made(4)}
    table = irs.compare(Link(8), 60, schemes=schemes, **QUICK)
    curves = irs.simulate_tuned(table, Link(8, 5), trials=20_000, schemes=schemes).outage
    assert curves.sel(scheme="one") > 5 * curves.sel(scheme="four")

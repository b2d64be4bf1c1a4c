"""SPiCT's lists mean here what they mean in SPiCT, or a note says how we differ."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, invoke
from writing import written

import spm
from spm._spict import checked

TABLE = np.genfromtxt(DATA / "albacore.csv", delimiter=",", skip_header=1)
YEARS, CATCH, INDEX = (column.tolist() for column in TABLE.T)
PLAIN = {"timeC": YEARS, "obsC": CATCH, "timeI": [YEARS], "obsI": [INDEX]}
GRID = np.arange(1967, 1991.01, 1 / 16).tolist()
# The fields that check.inp adds and we look at, each as it is where the user has set nothing.
CHECKED = PLAIN | {
    "scriptname": ["spict"],
    "RE": ["logF", "logu", "logB", "logmre", "SARvec"],
    "seasontype": [0],
    "omega": [2 * math.pi],
    "time": GRID,
    "iuse": [1] * 23,
    "lastCatchObs": [1990],
    "ffac": [1],
    "fcon": [0],
    "ffacvec": [1 + 1e-8] * len(GRID),
    "fconvec": [0] * 369 + [1e-8] * 16,
    "manFractiles": {"catch": [0.5], "bbmsy": [0.5], "ffmsy": [0.5]},
    "manSafeguardB": {"limitB": [0], "prob": [0.95]},
    "manfacs": {"cfac": None, "ffac": None, "bfac": None},
    "manBreakpointB": [0],
    "manLimitB": [0],
    "ini": {"logdelta": [math.log(1e-18)], "logsdm": [math.log(1e-8)], "mu": [0]},
    "phases": {"logu": [-1], "logmre": [-1], "SARvec": [-1], "logF": [1], "logsdm": [-1]},
}
GROWTH = {"timevaryinggrowth": True}


def read(inp):
    return checked.parse(json.dumps(inp), "albacore", None)


def told(inp):
    return " ".join(read(inp).stock.notes)


def test_an_untouched_checked_list_is_the_plain_one():
    found = read(CHECKED)
    assert found.model.replace(seasons=None) == spm.Model()
    assert len(found.stock.notes) == 1


@pytest.mark.parametrize("base", [CHECKED, PLAIN])
def test_index_values_that_iuse_leaves_out_are_gaps(base):
    found = read(base | {"iuse": [True] * 18 + [False] * 5})
    assert "iuse is FALSE for index 'index1' at 1985" in " ".join(found.stock.notes)
    status = spm.fit(found.stock, found.model).estimates["BBmsy_last"].estimate
    assert status == pytest.approx(0.52, abs=0.005)  # SPiCT's; with all the values it is 0.93


def test_iuse_counts_the_positive_values_of_each_index_as_they_are_listed():
    second = [None, 0, *INDEX[2:]]
    two = PLAIN | {"timeI": [YEARS, YEARS[::-1]], "obsI": [INDEX, second]}
    first, other = read(two | {"iuse": [1] * 23 + [0] + [1] * 20}).stock.indices
    assert np.isfinite(first.value).all()
    assert other.time[np.isnan(other.value)].tolist() == [1987, 1989]
    assert "has 46 entries for 44" in told(two | {"iuse": [0] * 46})
    late = PLAIN | {"timeI": [[*YEARS[:-1], 1990.5]], "iuse": [1] * 22 + [0]}
    assert "first or last state is at another time" in told(late)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"iuse": [0.5] * 23}, "iuse"),
        ({"ffac": [0.75]}, "ffac is 0.75"),
        ({"ffacvec": [1, 1, 0.5]}, "ffacvec is 0.5"),
        ({"fcon": [0.1]}, "fcon is"),
        ({"fconvec": [0, 0.1]}, "fconvec is"),
        ({"manFractiles": {"catch": [0.35], "bbmsy": [0.5]}}, "manFractiles is 0.35"),
        ({"manBreakpointB": [0.3, 0.5]}, "manBreakpointB"),
        ({"manEvalBreakpointB": [1]}, "manEvalBreakpointB"),
        ({"manLimitB": [0.3]}, "manLimitB"),
        ({"manEvalLimitB": [1]}, "manEvalLimitB"),
        ({"manSafeguardB": {"limitB": [0.3], "prob": [0.95]}}, "manSafeguardB"),
        ({"manfacs": {"cfac": [1.0], "ffac": None}}, "manfacs"),
        ({"seasontype": [2], "nseasons": [4], "omega": [math.pi]}, "omega"),
        ({"phases": {"logF": [-1]}}, "logF is not a random effect"),
        ({"RE": ["logF"]}, "logB is not a random effect"),
        ({"ini": {"logmre": [0, 0.2]}}, "ini.logmre"),
        ({"ini": {"mu": [1]}, "logmcovariatein": [0, 0.3]}, "logmcovariatein"),
        ({"scriptname": ["mine"]}, "scriptname"),
    ],
)
def test_a_field_that_changes_spicts_result_is_not_dropped(change, named):
    with pytest.raises(spm.InputError, match=named):
        read(CHECKED | change)


EFFORT_ALONE = {"timeC": YEARS, "obsC": CATCH, "timeE": YEARS, "obsE": INDEX}


@pytest.mark.parametrize(
    ("inp", "words"),
    [
        (PLAIN | {"priors": {"logBBmsy": [0.7, 0.1, 1, 1980.3]}}, "nearest point, 1980.3125"),
        (CHECKED | {"priors": {"logB": [5, 0.1, 1, 1980, 1]}}, "fifth entry"),
        (
            PLAIN | {"obsI": {"a": INDEX, "b": INDEX[:9]}, "timeI": {"b": YEARS[:9], "a": YEARS}},
            "SPiCT pairs by position",
        ),
        (PLAIN | GROWTH | {"ini": {"logm": 3}, "phases": {"logm": -1}}, "SPiCT holds it at 1"),
        (
            PLAIN | {"MSYregime": [1] * 160 + [2], "ini": {"logm": 3}, "phases": {"logm": -1}},
            "one for each regime",
        ),
        (PLAIN | {"phases": {"logn": 3}}, "never reaches its phase"),
        (PLAIN | {"ini": {"logdelta": -2}}, "still lets F revert"),
        (EFFORT_ALONE | {"ini": {"logsdi": -3}}, "still moves sdb"),
    ],
)
def test_a_reading_that_differs_from_spicts_is_a_doubt(inp, words):
    stock = read(inp).stock
    (doubt,) = stock.doubts
    assert words in doubt
    assert not [note for note in stock.notes if "no bearing" in note]


@pytest.mark.parametrize(
    "inp",
    [
        PLAIN | {"priors": {"logBBmsy": [0.7, 0.1, 1, 1980.25]}},
        PLAIN | {"priors": {"logBBmsy": [0.7, 0.1, 0, 1980.3]}},
        CHECKED | {"priors": {"logB": [5, 0.1, 1, 1980, 13 * 16 + 1]}},
        PLAIN | {"obsI": {"a": INDEX, "b": INDEX}, "timeI": {"b": YEARS, "a": YEARS}},
        PLAIN | GROWTH | {"ini": {"logm": 0}, "phases": {"logm": -1}},
        PLAIN | {"phases": {"logn": 3, "logK": 2}},
    ],
)
def test_the_same_reading_is_no_doubt(inp):
    assert not read(inp).stock.doubts


def test_a_phase_without_a_start_holds_spicts_start():
    assert read(PLAIN | GROWTH | {"phases": {"logsdm": -1}}).model.fixed == pytest.approx(
        {"sdm": 1e-8}
    )
    two = PLAIN | {"timeI": [YEARS] * 2, "obsI": [INDEX, [1000 * value for value in INDEX]]}
    q = max(INDEX) / (4 * max(CATCH))
    assert read(two | {"phases": {"logq": -1}}).model.fixed == pytest.approx({"q1": q, "q2": q})
    long = PLAIN | {"timeC": YEARS[::2], "obsC": CATCH[::2], "phases": {"logK": -1}}
    assert read(long).model.fixed == pytest.approx({"K": 4 * max(CATCH[::2])})
    assert "SPiCT's guess can differ" in told(PLAIN | {"phases": {"logm": -1}})


def test_m_overrides_r_as_a_start_and_r_overrides_m_as_a_phase():
    both = PLAIN | {"ini": {"logm": 3, "logr": -1}}
    assert read(both).model.start == pytest.approx({"m": math.exp(3)})
    assert "ini.logr has no bearing" in told(both)
    assert not read(both | {"phases": {"logm": -1, "logr": 1}}).model.fixed


def test_the_starts_that_check_inp_gives_varying_growth_are_kept_only_if_held():
    inp = CHECKED | GROWTH | {"ini": {"logm": [0], "logsdm": [math.log(1e-8)]}}
    assert not read(inp | {"phases": {}}).model.start
    held = read(inp | {"phases": {"logm": [-1], "logsdm": [-1]}}).model.fixed
    assert held == pytest.approx({"m": 1, "sdm": 1e-8})


def test_the_management_times_of_an_older_list_are_read():
    found = read(CHECKED | {"timepredc": [1991], "dtpredc": [2], "timepredi": [1992]})
    assert (found.interval, found.report_at) == ((1991, 1993), 1992)


def test_what_is_left_of_a_checked_list_is_named():
    assert "are not used: dteular" in told(CHECKED | {"dteular": [0.25]})
    assert "from 1989 on were added" in told(CHECKED | {"lastCatchObs": [1989]})
    assert "bias.correct is not used" in told(CHECKED | {"bias.correct": [1]})


@pytest.mark.parametrize(("mean", "noted"), [(0.2, True), (0.7, False), (1.5, False), (5, True)])
def test_sd_factors_whose_mean_is_far_from_1_are_noted(mean, noted):
    factors = np.linspace(0.5, 1.5, 23) * mean
    catch, index = spm.Catch(YEARS, CATCH), spm.Index(YEARS, INDEX)
    stocks = [
        read(PLAIN | {"stdevfacC": factors.tolist()}).stock,
        spm.Stock(catch, [spm.Index(YEARS, INDEX, sd_factor=factors)]),
        spm.Stock(catch, [index], effort=spm.Effort(YEARS, INDEX, sd_factor=factors)),
    ]
    for stock in stocks:
        assert (f"have a mean of {mean:g}, far from 1" in " ".join(stock.notes)) == noted


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats(-3, 3000) | st.text(max_size=2),
    lambda inner: (
        st.lists(inner, max_size=5)
        | st.dictionaries(st.sampled_from(["logB", "logm", "mu", "limitB", "logdelta"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=100)
@given(key=st.sampled_from([*list(CHECKED)[2:], "priors", "timepredc"]), value=VALUES)
def test_any_value_in_a_checked_list_is_read_or_refused(key, value):
    around = {"dtpredc": [1], "iuse": [1] * 22 + [0], "priors": {"logB": [5, 1, 1, 1980, 209]}}
    with contextlib.suppress(spm.InputError):
        assert read(CHECKED | around | {key: value}).stock.catch.value[0] == CATCH[0]


def test_a_fixed_m_with_varying_growth_is_not_exported(tmp_path, albacore):
    model = spm.Model(varying_growth=True, fixed={"m": 20})
    with pytest.raises(spm.InputError, match="SPiCT holds m at 1"):
        spm.export_spict(albacore, tmp_path / "inp.json", model)


@pytest.mark.parametrize(
    "prior", [{"sdb": spm.InverseGamma(4, 0.01)}, {"n_bounds": spm.Bounds(1, 4)}]
)
def test_priors_that_spict_lacks_are_not_exported_as_others(tmp_path, albacore, prior):
    with pytest.raises(spm.InputError, match="cannot say"):
        spm.export_spict(albacore, tmp_path / "inp.json", spm.Model(priors=prior))
    off = spm.export_spict(albacore, tmp_path / "inp.json", spm.Model(priors={"n_bounds": None}))
    assert "priors" not in json.loads(off.read_text())


@pytest.mark.parametrize("last", [1, 0.5])
def test_a_closure_is_exported_with_a_warning(tmp_path, albacore, last):
    catch = spm.Catch([*YEARS, 1990, 1991], [*CATCH, 0, 0], duration=[1] * 24 + [last])
    with pytest.warns(UserWarning, match="not as a closure"):
        path = spm.export_spict(spm.Stock(catch, albacore.indices), tmp_path / "inp.json")
    assert spm.read_input(path).stock.catch._closures == ((1990, 1991 + last),)


def test_a_prior_on_a_state_is_exported_at_a_time_that_spict_finds(tmp_path, albacore):
    model = spm.Model(step=1 / 12, priors={"B": spm.LogNormal(100, 1, time=1980.1)})
    inp = json.loads(spm.export_spict(albacore, tmp_path / "inp.json", model).read_text())
    assert inp["priors"]["logB"][3] in 1967 + np.arange(300) * inp["dteuler"]


def test_the_command_refuses_or_names_what_the_list_cannot_hold(tmp_path):
    out = tmp_path / "inp.json"
    inside = invoke("export", DATA / "albacore.csv", "--out", out, "--interval", 1985, 1986)
    assert (inside.exit_code, out.exists()) == (2, False)
    data = json.dumps(str(DATA / "albacore.csv"))
    toml = written(tmp_path, f'[data]\nfiles = [{data}]\n[advice]\nrule = "fmsy"\n', "a.toml")
    assert "no place for rule" in invoke("export", toml, "--out", out).output

"""Stocks and their readers."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

import spm

YEARS = np.arange(2000, 2008)
VALUES = np.arange(1.0, 9)
CSV = (DATA / "albacore.csv").read_text()
INP = json.loads((DATA / "cases" / "albacore" / "inp.json").read_text())


def numbers(stock):
    return [
        getattr(series, name).tolist()
        for series in (stock.catch, *stock.indices)
        for name in ("time", "value", "sd_factor")
    ]


def written(folder, content, name="stock.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_every_way_in_gives_the_same_stock(albacore):
    table = pd.read_csv(DATA / "albacore.csv")
    for stock in (
        spm.Stock.from_frame(table),
        spm.Stock.from_frame(table.set_index("year").iloc[::-1]),
        spm.Stock.from_arrays(table["year"], table["catch"], table["index"]),
        spm.read_stock(DATA / "cases" / "albacore" / "inp.json"),
    ):
        assert numbers(stock) == numbers(albacore)


@given(
    values=st.lists(st.tuples(st.floats(1e-6, 1e9), st.floats(1e-6, 1e9)), min_size=5, max_size=12),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    random=st.randoms(use_true_random=False),
)
def test_a_written_stock_is_read_back(
    tmp_path_factory, values, separator, encoding, ending, random
):
    rows = [separator.join(map(repr, (1990 + i, *pair))) for i, pair in enumerate(values)]
    random.shuffle(rows)
    text = ending.join([separator.join(["Year", "Catch (t)", "CPUE"]), *rows, ""])
    stock = spm.read_stock(written(tmp_path_factory.mktemp("csv"), text.encode(encoding)))
    assert list(zip(stock.catch.value, stock.indices[0].value, strict=True)) == values


@given(content=st.binary(max_size=200) | st.text(',;"\n{}[]:01a', max_size=60).map(str.encode))
def test_random_bytes_give_our_own_error(tmp_path_factory, content):
    with pytest.raises(spm.InputError, match=r"stock\.csv"):
        spm.read_stock(written(tmp_path_factory.mktemp("csv"), content))


def test_companion_columns_give_times_and_weights(tmp_path):
    rows = "".join(
        f"{y},{v},2,{v},{y + 0.25},3,{v},x\n" for y, v in zip(YEARS, VALUES, strict=True)
    )
    path = written(tmp_path, "year,catch,catch_sd_factor,a,a_time,a_sd_factor,b,remark\n" + rows)
    stock = spm.read_stock(path, indices={"a": None, "b": 0.5})
    assert [index.time[0] for index in stock.indices] == [2000.25, 2000.5]
    assert (stock.catch.sd_factor[0], stock.indices[0].sd_factor[0]) == (2, 3)
    assert "Columns that are not used: 'remark'." in stock.notes


def test_gaps_zeros_and_overlaps_are_handled_and_told():
    catch = spm.Catch(
        [*YEARS, 2008, 2009], [5, 0, 0, 6, np.nan, 7, -1, 8, 9, 0], duration=[1] * 7 + [3, 1, 1]
    )
    stock = spm.Stock(catch, spm.Index(YEARS, [1, 2, 0, 4, 5, None, 7, 8]))
    _, start, end = catch._intervals
    assert list(zip(start, end, strict=True)) == [
        (2000, 2003),
        (2003, 2004),
        (2005, 2006),
        (2007, 2008),
        (2008, 2009),
    ]
    told = " ".join(stock.notes)
    for words in (
        "missing at 2004",
        "negative at 2006",
        "zero in 2009, which is read as a closure",
        "zero at 2001, 2002:",
        "from 2007 overlaps",
        "zero at 2002, which",
        "missing at 2005",
    ):
        assert words in told


def test_a_missing_row_leaves_its_year_unobserved():
    stock = spm.Stock.from_arrays(np.delete(YEARS, 3), VALUES[:7], VALUES[:7])
    assert stock.catch._intervals.end[2] == 2003
    assert "no catch row from 2003 to 2004" in stock.notes[0]


def test_a_stock_keeps_its_own_copy_of_the_data():
    values = VALUES.copy()
    stock = spm.Stock.from_arrays(YEARS, values, values)
    values[0] = 99
    assert stock.catch.value[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        stock.catch.value[0] = 99


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("".join(CSV.splitlines(True)[:4]), "Too few observations: there are 3"),
        ("\n".join(line.rpartition(",")[0] for line in CSV.splitlines()), "no index"),
        (CSV.replace("28.5", "n.d."), "Column 'catch', line 4: 'n.d.' is not a number"),
        (CSV.replace("28.5", "inf"), "line 4: 'inf' is not a number"),
        (CSV.replace("28.5", "28,5"), "4 cells in line 4"),
        (CSV.replace("1970", "1969"), "1969 occurs twice, in line 4 and line 5"),
        (CSV.replace("1970", ""), "no year in line 5"),
        (CSV.replace("1989", "19890"), "mistyped year"),
        (CSV.replace("index", "discards"), "Name each with --index"),
        (CSV.replace("catch", "yield"), "Name it with --catch"),
        ("", "empty"),
    ],
)
def test_a_bad_table_gets_one_clear_message(tmp_path, content, message):
    with pytest.raises(spm.InputError, match=message) as raised:
        spm.read_stock(written(tmp_path, content))
    assert "stock.csv" in str(raised.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dteular": 0.25}, "Did you mean 'dteuler'"),
        ({"robflagc": 2}, "robflagc must be 0 or 1"),
        ({"obsE": [1, 2]}, "needs both timeE and obsE"),
        ({"priors": {"logrr": [0, 1]}}, "Did you mean 'logr'"),
        ({"priors": {"logn": [0.7, -1]}}, "logn is impossible"),
        ({"priors": {"logK": [5000, 1]}}, "on the log scale"),
        ({"priors": {"logB": [5, 1]}}, "time"),
        ({"priors": {"logq": [[0, 1], [0, 1]]}}, "has 2 entries"),
        ({"phases": {"logN": -1}}, "Did you mean 'logn'"),
        ({"msytype": "x"}, "Unknown msytype"),
        ({"obsI": None}, "no index"),
        ({"obsC": [1, 2, 3]}, "3 values of the catch for 23 times"),
        ({"obsC": ["a"] * 23}, "row 1: 'a' is not a number"),
        ({"timeC": [1967] * 23}, "1967 occurs twice"),
        ({"stdevfacC": [0] * 23}, "above 0"),
    ],
)
def test_a_bad_input_list_names_the_setting(tmp_path, change, message):
    with pytest.raises(spm.InputError, match=message):
        spm.read_input(written(tmp_path, json.dumps(INP | change), "inp.json"))


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.floats(-3, 3000) | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["logn", "logq", "logB", "logr"]), inner, max_size=2)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize(
    "key",
    [
        *INP,
        "dtc",
        "stdevfacI",
        "priors",
        "ini",
        "phases",
        "mapq",
        "nseasons",
        "maninterval",
        "catchunit",
    ],
)
@given(value=JSON_VALUES)
def test_any_value_in_an_input_list_is_read_or_refused(tmp_path_factory, key, value):
    path = written(tmp_path_factory.getbasetemp(), json.dumps(INP | {key: value}), "fuzzed.json")
    try:
        outcome = spm.read_input(path).stock.catch.value[0]
    except spm.InputError as error:
        outcome = str(error).startswith(str(path))
    assert outcome in (15.9, True)


def test_phases_fix_parameters_at_spicts_own_start_values(tmp_path):
    inp = INP | {
        "phases": {"logr": -1, "logq": -1, "logsdb": -1},
        "ini": {"logsdb": np.log(0.1)},
        "robflagc": 0,
    }
    path = written(tmp_path, json.dumps(inp), "inp.json")
    assert spm.read_input(path).model.fixed == pytest.approx(
        {"m": 30.1417383, "q1": 0.5265333, "sdb": 0.1}
    )
    with pytest.warns(UserWarning, match="also holds settings"):
        spm.read_stock(path)

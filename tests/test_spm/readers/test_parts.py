"""Which column gets which part, and what is said where that is not plain."""

import json

import numpy as np
import pandas as pd
import pytest
from support import DATA, invoke
from writing import written

import hcr
import spm
from assessment import read_config, write_rule_report
from assessment._tree import sources

TABLE = pd.read_csv(DATA / "faults/index-lookalike-columns/data.csv")
YEAR, CATCH, INDEX, SE, LOW, HIGH = (TABLE[name] for name in TABLE)
RANDOM = np.random.default_rng(1)
OTHER = (3 * INDEX * RANDOM.lognormal(0, 0.25, 30)).round(2)
HAULS, CV = RANDOM.integers(44, 53, 30), (SE / INDEX).round(2)
DISCARDS = (CATCH * RANDOM.uniform(0.25, 0.4, 30)).round()
ANOMALY = RANDOM.normal(size=30).round(2)


def table(columns):
    return pd.DataFrame({"Year": YEAR, **columns})


def each(*groups):
    """Headings, separated by commas, each with the values that follow them."""
    pairs = zip(groups[::2], groups[1::2], strict=True)
    return [pytest.param(name, own, id=name) for text, own in pairs for name in text.split(", ")]


@pytest.mark.parametrize(
    ("heading", "values"),
    each(
        "IndexLow, index_LL, index_min, Index 2.5%, index_q025", LOW,
        "index_L95, indice_inf, index.2.5", LOW,
        "Index (upper), index97.5, index_95, UCL, Upper 95% limit", HIGH,
        "IndexSE, Index S.E., index_std, Index_ET, Std. error", SE,
        "indexCV, cvIndex, index_sigma, index_logsd, F, Discard rate", CV,
        "survey hauls, survey_n, Hauls, Hours fished, No. of survey vessels", HAULS,
        "NAO index, SST", ANOMALY,
        "Index trigger, Quota, Catch limit, TAC", 1200,
        "Recruitment index, Bycatch", OTHER,
    ),
)  # fmt: skip
def test_what_is_known_not_to_be_an_index_is_set_aside_and_named(heading, values):
    stock = spm.read_stock(table({heading: values, "Catch": CATCH, "Index": INDEX}))
    assert [index.name for index in stock.indices] == ["Index"]
    assert (stock.catch.value.tolist(), stock.doubts) == (CATCH.tolist(), ())
    assert any(note.startswith(f"Set aside: {heading!r} as") for note in stock.notes)


@pytest.mark.parametrize(
    "heading",
    [
        "Quota",
        "Descartes",
        "Rejets",
        "Bycatch",
        "Unallocated",
        "Recruitment",
        "F",
        "f",
        "Fbar",
        "Hauls",
        "Hours fished",
        "SST",
        "Total",
    ],
)
def test_the_only_other_column_is_no_index_if_it_is_known_to_be_something_else(heading):
    data = table({"Landings": CATCH, heading: DISCARDS})
    of_the_catch = heading in ("Discards", "Descartes", "Rejets")  # which the rules can use alone
    assert not of_the_catch or np.isnan(hcr.read_history(data).index).all()
    for read in (spm.read_stock, hcr.read_history)[: 1 if of_the_catch else 2]:
        with pytest.raises(spm.InputError, match=f"no index column: {heading!r} is"):
            read(data)
    assert hcr.read_history(data, index=heading).index.tolist() == DISCARDS.tolist()


@pytest.mark.parametrize(
    "headings",
    [
        ["std_cpue"],
        ["High seas CPUE"],
        ["Biomass"],
        ["Catch/day"],
        ["CPUE (kg/1000 hooks)"],
        ["Índice de biomasa"],
        ["index1", "index2"],
        ["cpue_JPN", "cpue_TWN"],
        ["cpue_LL", "cpue_PS"],
        ["Spring survey", "Autumn survey"],
        ["Survey SD 25", "Survey SD 26"],
    ],
)
def test_a_well_named_index_raises_no_doubt(headings):
    stock = spm.read_stock(
        table({"Catch (t)": CATCH, **dict(zip(headings, (INDEX, OTHER), strict=False))})
    )
    assert ([index.name for index in stock.indices], stock.doubts) == (headings, ())


@pytest.mark.parametrize("name", ["albacore.csv", "simulated.csv", "rules/flatfish.csv"])
def test_the_examples_raise_no_doubt(name):
    assert spm.read_stock(DATA / name).doubts == ()


@pytest.mark.parametrize(
    ("columns", "cure"),
    [
        ({"Catch": CATCH, "Index": INDEX, "index_alaraja": LOW}, "--index"),
        ({"Catch": CATCH, "Index": INDEX, "Index (alaraja)": LOW}, "--index"),
        ({"Catch": CATCH, "cpue": INDEX, "survey_hol": HAULS}, "--index"),
        ({"Catch": CATCH, "Survey NW": OTHER, "Survey SE": INDEX}, "--index"),
        ({"Catch": CATCH, "CPUE": OTHER, "Std CPUE": INDEX}, "--index"),
        ({"Catch": CATCH, "CPUE nominal": OTHER, "CPUE standardised": INDEX}, "--index"),
        ({"Landings": CATCH, "Total": CATCH + DISCARDS, "Index": INDEX}, "--catch"),
        ({"Landings (t)": CATCH, "Discards (kg)": 1000 * DISCARDS, "Index": INDEX}, "--catch"),
        ({"Landings": CATCH, "Dead discards": DISCARDS, "Index": INDEX}, "--catch"),
        ({"Landings DK": CATCH, "Landings SE": DISCARDS, "Index": INDEX}, "--catch"),
        ({"Commercial catch": CATCH, "Recreational catch": DISCARDS, "Index": INDEX}, "--catch"),
    ],
)
def test_two_candidates_for_a_part_are_refused_by_every_reader(columns, cure):
    for read in (spm.read_stock, hcr.read_history, sources.of_file):
        with pytest.raises(spm.InputError, match=f"Cannot tell.*{cure}"):
            read(table(columns))


@pytest.mark.parametrize(
    "columns",
    [
        {"Desembarques": CATCH, "Descartes": DISCARDS},
        {"Landings": CATCH, "Discards": DISCARDS, "Total": CATCH + DISCARDS},
        {"Landings": CATCH, "Discards": DISCARDS, "Catch": CATCH + DISCARDS, "advice": 900},
        {"Catch weight": CATCH + DISCARDS, "Discards": DISCARDS},
        {"Catch incl. discards": CATCH + DISCARDS},
        {"FR": CATCH, "UK": DISCARDS, "Total catch": CATCH + DISCARDS},
    ],
)
def test_there_is_one_catch(columns):
    model, history, _ = sources.of_file(table({**columns, "Index": INDEX}))
    assert model.stock.catch.value.tolist() == history.catch.tolist() == [*(CATCH + DISCARDS)]
    assert model.stock.doubts == history.doubts == ()


def test_discards_may_be_in_a_table_or_a_series_of_their_own(tmp_path):
    wide = table({"landings": CATCH, "discards": DISCARDS, "index": INDEX})
    apart = [wide.drop(columns="discards"), wide[["Year", "discards"]][::-1]]
    for source in (apart, wide.melt("Year")):
        for catch in (None, "landings+discards"):
            stock, history = (
                spm.read_stock(source, catch=catch),
                hcr.read_history(source, catch=catch),
            )
            assert stock.catch.value.tolist() == history.catch.tolist() == [*(CATCH + DISCARDS)]
            assert history.discards.tolist() == DISCARDS.tolist()


def test_a_catch_is_not_known_where_its_discards_are_not():
    data = table({"landings": CATCH, "discards": DISCARDS.where(YEAR > 2000), "index": INDEX})
    model, history, _ = sources.of_file(data)
    for catch, doubts in (
        (model.stock.catch.value, model.stock.doubts),
        (history.catch, history.doubts),
    ):
        np.testing.assert_array_equal(catch, (CATCH + DISCARDS).where(YEAR > 2000))
        assert "not known at 1995 to 2000" in doubts[0]
    named = spm.read_stock(data, catch="landings+discards")
    assert (named.catch.value[0], named.doubts) == (CATCH[0], ())
    assert spm.read_stock(data, catch="landings").catch.value.tolist() == CATCH.tolist()


@pytest.mark.parametrize(
    ("columns", "given", "words", "settled"),
    [
        ({"Catch": CATCH, "Runsaus": INDEX}, {}, "no other is left", {"indices": "Runsaus"}),
        ({"Catch": CATCH, "Ka": INDEX, "Ala": LOW, "Ylä": HIGH}, {}, "'Ka'", {"indices": "Ka"}),
        ({"Catch": CATCH, "Survey SE": INDEX}, {}, "may mean errors", {"indices": "Survey SE"}),
        (
            {"Catch": CATCH, "Vinter index": ANOMALY + 0.5},
            {},
            "negative",
            {"indices": "Vinter index"},
        ),
        (
            {"Catch": CATCH, "cpue": INDEX, "Cap survey": OTHER},
            {},
            "may be an",
            {"indices": "cpue"},
        ),
        (
            {"Catch": CATCH, "index1": INDEX, "index2": 1000 * INDEX},
            {},
            "unit",
            {"indices": "index1"},
        ),
        ({"Catch trawl": CATCH, "Index": INDEX}, {}, "'trawl'", {"catch": "Catch trawl"}),
        (
            {"Landings": CATCH, "Yhteensä": CATCH + DISCARDS, "Index": INDEX},
            {"indices": "Index"},
            "looks like a total",
            {"catch": "Yhteensä"},
        ),
        (
            {"Landings": CATCH, "Poisheitto": DISCARDS, "Index": INDEX},
            {"indices": "Index"},
            "as discards would",
            {"catch": "Landings+Poisheitto"},
        ),
        (
            {"Catch": CATCH, "cpue": CATCH / HAULS, "f": HAULS},
            {"effort": "f"},
            "count twice",
            {"indices": []},
        ),
    ],
)
def test_a_guess_is_a_doubt_until_the_column_is_named(columns, given, words, settled):
    (doubt,) = spm.read_stock(table(columns), **given).doubts
    assert words in doubt
    assert spm.read_stock(table(columns), **given, **settled).doubts == ()


def test_catch_and_effort_alone_can_be_given_by_options(tmp_path):
    path = written(
        tmp_path, table({"Y": CATCH, "f": HAULS, "U": INDEX, "V": OTHER}).to_csv(index=False)
    )
    line = ["check", path, "--catch", "Y", "--effort", "f", "--json"]
    for more, doubts in ((["--index", "none"], 0), (["--index", ""], 0), ([], 1)):
        found = json.loads(invoke(*line, *more).stdout)
        assert (found["indices"], found["effort"]["value"]) == ([], HAULS.tolist())
        assert len(found["doubts"]) == doubts


def test_a_doubt_stands_beside_the_advice_and_init_leaves_it_open(tmp_path):
    data = table({"Landings": CATCH, "Discards": DISCARDS, "<b>Runsaus": INDEX})
    path = written(tmp_path, data.to_csv(index=False))
    advice = hcr.empirical_advice("rb", hcr.read_history(path))
    (doubt,) = advice.doubts
    assert str(advice).splitlines()[1].startswith(doubt[:60])
    assert json.loads(invoke("rule", "rb", path, "--json").stdout)["doubts"] == [doubt]
    page = write_rule_report(advice, tmp_path / "report").read_text()
    assert page.index("&lt;b&gt;Runsaus") < page.index('id="advice"')
    assert hcr.History.from_stock(spm.read_stock(path)).doubts == (doubt,)
    assert sources.of_history(advice.history).model.stock.doubts == (doubt,)

    checked = json.loads(invoke("check", path, "--json").stdout)
    assert checked["doubts"] == [doubt]
    assert [own["part"] for own in checked["columns"]] == [
        "time",
        *["a term of the catch"] * 2,
        "index",
    ]
    assert invoke("init", path, "--out", tmp_path / "a.toml").exit_code == 0
    stock = read_config(tmp_path / "a.toml").read().stock
    assert (stock.doubts, stock.catch.value.tolist()) == ((doubt,), [*(CATCH + DISCARDS)])


@pytest.mark.parametrize(
    "option", [{"decimal": "."}, {"dates": "day-first"}, {"encoding": "cp1250"}]
)
def test_an_option_without_effect_is_noted(option):
    data = table({"catch": CATCH, "index": INDEX})
    for notes in (spm.read_stock(data, **option).notes, hcr.read_history(data, **option).notes):
        assert any(f"--{next(iter(option))}" in note and "no effect" in note for note in notes)


@pytest.mark.parametrize(
    "line",
    [["--plot", "a.png", "--no-plot"], ["--catch", ""], ["--index", "none", "--index", "index"]],
)
def test_options_that_cannot_take_effect_are_refused(line):
    assert invoke("check", DATA / "albacore.csv", *line).exit_code == 2

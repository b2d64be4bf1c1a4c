"""Series in several files, sheets and shapes, with their timing and errors."""

import datetime

import numpy as np
import pandas as pd
import pytest
from support import invoke
from writing import (
    CATCH,
    CSV,
    HEADER,
    INDEX,
    ROWS,
    YEARS,
    assert_albacore,
    lines,
    observed,
    written,
    xlsx,
)

import hcr
import spm
from assessment._tree import sources

CVS = np.linspace(0.1, 0.6, len(ROWS)).tolist()


def scaled(log_sd):
    return pytest.approx(np.array(log_sd) / np.mean(log_sd))


@pytest.fixture
def pair(tmp_path):
    return [
        written(tmp_path, lines("Year;Landings", "{y};{c}").replace(".", ","), "catch.csv"),
        written(tmp_path, lines("yr\tvalue", "{y}\t{i}", ROWS[::-1]), "cpue.txt"),
    ]


def test_catch_and_index_may_be_in_separate_files_or_frames(pair):
    assert_albacore(spm.read_stock(pair))
    assert_albacore(spm.read_stock([pair[0], pd.DataFrame({"year": YEARS, "survey": INDEX})]))
    assert spm.read_stock(pair).indices[0].name == "cpue"
    both = sources.of_file(pair)
    assert_albacore(both.model.stock)
    assert (both.history.catch.tolist(), both.history.index.tolist()) == (CATCH, INDEX)


def test_an_error_names_the_file_among_several(pair, tmp_path):
    written(tmp_path, lines("yr,value", "{y},{i}").replace("55.59", "x"), "cpue.txt")
    with pytest.raises(spm.InputError, match=r"line 4 of cpue\.txt: 'x' is not a number"):
        spm.read_stock(pair)


def test_sheets_are_series_and_can_be_chosen(tmp_path):
    sheets = {
        "Read me": [["Albacore", "South Atlantic"]],
        "catch": [["year", "tonnes"], *zip(YEARS, CATCH, strict=True)],
        "spring": [["date", "index"], *((datetime.date(y, 4, 1), i) for y, _, i in ROWS)],
        "autumn": [["year", "month", "index"], *((y, "Oct", 2 * i) for y, _, i in ROWS)],
        ".old": [HEADER, *ROWS],
    }
    path = written(tmp_path, xlsx(sheets), "book.xlsx")
    stock = spm.read_stock(path)
    assert observed(stock.catch) == (YEARS, CATCH)
    assert [(i.name, i.time[0], i.value[0]) for i in stock.indices] == [
        ("spring", 1967.25, 61.89),
        ("autumn", 1967.75, 123.78),
    ]
    assert "Sheets that are not used: 'Read me', '.old' (hidden)." in stock.notes
    assert [index.name for index in spm.read_stock(path, indices="autumn").indices] == ["index"]
    assert_albacore(spm.read_stock(path, sheet=".old"))
    with pytest.raises(spm.InputError, match="Did you mean 'autumn'"):
        spm.read_stock(path, sheet="autum")


def test_a_long_table_is_parted_by_its_series(tmp_path, pair):
    text = lines("survey,year,month,biomass,cv", "b,{y},7,{i},0.3\na,{y},1,{c},0.{n}")
    files = [pair[0], written(tmp_path, text.replace("a,1970", "A ,1970"), "long.csv")]
    a, b = spm.read_stock(files, cv="cv").indices
    assert (a.name, observed(a), b.name, b.time[0]) == ("a", (YEARS, CATCH), "b", 1967.5)
    assert np.ptp(a.sd_factor) > 0.5
    assert b.sd_factor == pytest.approx(1)
    assert observed(*spm.read_stock(files, indices=["a"]).indices) == (YEARS, CATCH)
    assert hcr.read_history(files, index="b").index.tolist() == INDEX


def test_stacked_stocks_are_never_mixed(tmp_path):
    path = written(tmp_path, lines("zone,year,catch,index", "8c,{y},{c},{i}\n9a,{y},{i},{c}"))
    with pytest.raises(spm.InputError, match=r"occurs twice.*--where 'zone=8c'"):
        spm.read_stock(path)
    assert_albacore(spm.read_stock(path, where={"Zone": "8C"}))
    with pytest.raises(spm.InputError, match="catch at 1967 is in more than one"):
        spm.read_stock(path, series="zone")
    with pytest.raises(spm.InputError, match="Choose from: 8c, 9a"):
        spm.read_stock(path, where={"zone": "7d"})


def test_surveys_that_follow_each_other_are_not_joined_unasked(tmp_path, pair):
    rows = "".join(f"{y},{1 + (y > 1977)},{i}\n" for y, _, i in ROWS)
    files = [pair[0], written(tmp_path, "year,source,index\n" + rows, "i.csv")]
    with pytest.raises(spm.InputError, match=r"'source'.*--series"):
        spm.read_stock(files)
    assert [len(i.time) for i in spm.read_stock(files, series="source").indices] == [11, 12]
    assert_albacore(spm.read_stock(files, series=[]))


def test_series_side_by_side_keep_their_own_times(tmp_path):
    rows = [f"{y},{c},{y + 10.5},{i}" if y < 1975 else f"{y},{c},," for y, c, i in ROWS]
    path = written(tmp_path, "\n".join(["timeC,obsC,timeI,obsI", *rows]))
    for time in (None, "timeC", ["timeC", "timeI"]):
        (index,) = spm.read_stock(path, time=time).indices
        assert observed(index) == ([y + 10.5 for y in YEARS[:8]], INDEX[:8])


def test_a_month_in_a_yearly_table_times_the_survey_only(tmp_path):
    path = written(tmp_path, lines("year,month,catch,index", "{y},10,{c},{i}"))
    stock = spm.read_stock(path)
    assert (stock.catch.time[0], stock.catch.duration[0]) == (1967, 1)
    assert stock.indices[0].time[0] == 1967.75
    assert spm.read_stock(path, indices={"index": 0.5}).indices[0].time[0] == 1967.5


def test_rows_for_the_survey_do_not_shorten_the_catches(tmp_path):
    stock = spm.read_stock(written(tmp_path, lines("time,catch,index", "{y},{c},\n{y}.5,,{i}")))
    assert (stock.catch.time.tolist(), {*stock.catch.duration}) == (YEARS, {1})
    assert stock.indices[0].time.tolist() == [y + 0.5 for y in YEARS]


@pytest.mark.parametrize(
    ("heading", "whole", "quarter"),
    [
        ("year,quarter", "{y},", "{y},Q{q}"),
        ("year,season", "{y},NA", "{y},{q}"),
        ("year,month", "{y},", "{y},{m}"),
        ("period", "{y}", "{y} Q{q}"),
        ("period", "{y}", "{y}_{m}"),
        ("time", "{y}", "{t}"),
    ],
)
def test_annual_and_quarterly_catches_may_be_mixed(tmp_path, heading, whole, quarter):
    rows = [whole.format(y=y) + ",40,3" for y in range(2000, 2004)]
    rows += [
        quarter.format(y=y, q=q + 1, m=3 * q + 1, t=y + q / 4) + f",{10 + q},{'' if q else 3}"
        for q in range(4)
        for y in (2004, 2005)
    ]
    stock = spm.read_stock(written(tmp_path, "\n".join([f"{heading},catch,index", *rows])))
    assert stock.catch.time.tolist() == [2000, 2001, 2002, 2003, *np.arange(2004, 2006, 0.25)]
    assert stock.catch.duration.tolist() == [1] * 4 + [0.25] * 8
    assert stock.catch.value.tolist() == [40] * 4 + [10, 11, 12, 13] * 2
    assert stock.indices[0].time.tolist() == [*range(2000, 2006)]


def test_annual_and_quarterly_catches_may_be_in_two_files(tmp_path):
    later = "year,quarter,catch\n" + "".join(f"1990,{q},6\n" for q in (1, 2, 3, 4))
    files = [written(tmp_path, CSV), written(tmp_path, later, "later.csv")]
    assert spm.read_stock(files).catch.duration.tolist() == [1] * 23 + [0.25] * 4
    written(tmp_path, later.replace("1990,1", "1989,3"), "later.csv")
    with pytest.raises(spm.InputError, match=r"catch at 1989\.5 is in more than one"):
        spm.read_stock(files)


def test_effort_and_a_covariate_are_read(tmp_path):
    path = written(tmp_path, lines("year,catch,cpue,effort,nao", "{y},{c},{i},{n},-{n}"))
    assert_albacore(spm.read_stock(path, indices="cpue"))
    stock = spm.read_stock(path, effort="effort", covariate="nao")
    assert stock.effort.value.tolist() == (-stock.covariate.value).tolist() == [*range(1, 24)]
    alone = spm.read_stock(written(tmp_path, CSV.replace("index", "effort")))
    assert (alone.indices, observed(alone.effort)) == ((), (YEARS, INDEX))
    apart = [written(tmp_path, CSV), written(tmp_path, lines("year,effort", "{y},{n}"), "e.csv")]
    assert spm.read_stock(apart).effort.value[-1] == 23


def test_fleets_are_added_up_and_years_chosen(tmp_path):
    path = written(tmp_path, lines("year,a,b,index", "{y},{c},{n},{i}").replace(",2,", ",,"))
    stock = spm.read_stock(path, catch="a+b", years=(1968, 1980))
    assert stock.catch.value[:2].tolist() == [25.7, 28.5 + 3]
    assert (stock.start, stock.end) == (1968, 1981)
    assert any("missing in line 3, and counts as zero" in note for note in stock.notes)


@pytest.mark.parametrize("kind", ["cv", "se", "log_se"])
def test_errors_become_factors_with_a_mean_of_one(kind):
    errors = {"cv": CVS, "se": np.multiply(CVS, INDEX), "log_se": np.log1p(np.square(CVS)) ** 0.5}
    table = pd.DataFrame({"year": YEARS, "catch": CATCH, "index": INDEX, "e": errors[kind]})
    for given in ("e", {"index": "e"}):
        assert spm.read_stock(table, **{kind: given}).indices[0].sd_factor == scaled(
            errors["log_se"]
        )
    assert spm.read_stock(table.assign(e=CVS), log_se={"catch": "e"}).catch.sd_factor == scaled(CVS)


def test_errors_in_the_wrong_unit_are_refused():
    table = pd.DataFrame({"year": YEARS, "catch": CATCH, "index": INDEX, "cv": 25})
    with pytest.raises(spm.InputError, match="Give CVs as fractions"):
        spm.read_stock(table, cv="cv")


def test_jabbas_three_files_are_read_in_any_order(tmp_path):
    errors = "".join(
        f"{y},{cv},{'' if y == 1970 else 0.2}\n" for y, cv in zip(YEARS, CVS, strict=True)
    )
    files = [
        written(tmp_path, "Year,JPN,TWN\n" + errors, "seALB.csv"),
        written(tmp_path, lines("Year,JPN,TWN", "{y},{i},{c}", ROWS[::-1]), "cpueALB.csv"),
        written(tmp_path, lines("Year,Total", "{y},{c}"), "catchALB.csv"),
    ]
    stock = spm.read_stock(files)
    assert [observed(series)[1] for series in (stock.catch, *stock.indices)] == [
        CATCH,
        INDEX,
        CATCH,
    ]
    assert stock.indices[0].sd_factor == scaled(CVS)
    assert "It has no positive value at 1970, where the factor is 1." in stock.notes
    files[0] = files[0].rename(tmp_path / "third.csv")
    with pytest.raises(spm.InputError, match="Cannot tell which columns are indices"):
        spm.read_stock(files)
    with pytest.raises(spm.InputError, match=r"whether 'third'.*indices or their errors"):
        spm.read_stock(files, indices=["JPN", "TWN"])
    assert len(spm.read_stock(files, indices=["cpueALB:JPN", "third:JPN"]).indices) == 2
    assert spm.read_stock(files, log_se="third.csv").indices[0].sd_factor == scaled(CVS)


def test_a_batch_settles_its_dialect_once_and_joins_files(tmp_path):
    catch = lines("Many stocks\nStock;Year;Catch", "a;{y};{c}\nb;{y};1,{n:03}").replace(".", ",")
    index = lines("stock,survey,year,value", "a,x,{y},{i}\nb,x,{y},{i}\nb,y,{y},{c}")
    stocks = spm.read_stocks([written(tmp_path, catch), written(tmp_path, index, "i.csv")])
    assert_albacore(stocks["a"])
    assert stocks["b"].catch.value[0] == 1.001
    assert [index.name for index in stocks["b"].indices] == ["x", "y"]


def test_the_rules_commands_take_the_same_options(tmp_path):
    data = lines("zone;year;catch;index", "8c;{y};1,{n:03};{i}\n9a;{y};5;7")
    path = written(tmp_path, data)
    line = ["rule", "2over3", path, "--previous-advice", 800, "--json", "--where", "zone=9a"]
    assert '"advice": 640.0' in invoke(*line).output
    lengths = written(tmp_path, "Lengths\nyear;length;numbers\n2023;20,5;1,200\n2023;22;1", "l.csv")
    assert "--decimal" in invoke("lengths", lengths).output
    assert '"lc": 20.5' in invoke("lengths", lengths, "--decimal", ",", "--json").output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"efort": "e"}, "Did you mean 'effort'"),
        ({"decimal": ";"}, "Unknown value of decimal"),
        ({"years": (1980, 1970)}, "at least 1980"),
        ({"catch": ["a"]}, "Give a name"),
        ({"time": "yaer"}, "Did you mean 'year'"),
        ({"catch": "index", "indices": "index"}, "chosen twice"),
        ({"cv": {"survey": "catch"}}, "not among the series read"),
        ({"sheet": "a"}, "no sheets"),
        ({"encoding": "klingon"}, "Unknown encoding"),
    ],
)
def test_a_bad_option_is_refused(tmp_path, options, message):
    with pytest.raises(spm.InputError, match=message):
        spm.read_stock(written(tmp_path, CSV), **options)


def test_a_list_of_tables_in_an_r_file_is_chosen_by_its_name(tmp_path):
    import rdata

    def tables(factor):
        columns = {
            "catch": ("Total", CATCH),
            "cpue": ("JPN", np.multiply(INDEX, factor)),
            "se": ("JPN", CVS),
        }
        return {
            key: pd.DataFrame({"Year": YEARS, name: own}) for key, (name, own) in columns.items()
        }

    rdata.write_rda(tmp_path / "iccat.rda", {"iccat": {"bet": tables(2), "bum": tables(1)}})
    stock = spm.read_stock(tmp_path / "iccat.rda", sheet="iccat$bum")
    assert [observed(series)[1] for series in (stock.catch, *stock.indices)] == [CATCH, INDEX]
    assert stock.indices[0].sd_factor == scaled(CVS)
    with pytest.raises(spm.InputError, match=r"lists of tables: 'iccat.bet', 'iccat.bum'.*--sheet"):
        spm.read_stock(tmp_path / "iccat.rda")

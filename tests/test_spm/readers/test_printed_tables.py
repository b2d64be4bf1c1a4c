"""Tables as working groups print them, and slips of the finger in them."""

import json

import numpy as np
import pandas as pd
import pytest
from support import invoke
from writing import CATCH, CSV, HEADER, INDEX, ROWS, YEARS, assert_albacore, lines, written, xlsx

import hcr
import spm

LAST = "1989,{},{}".format(*ROWS[-1][1:])


def across(years=YEARS, labels=("year", "catch", "index"), after=("", "", "")):
    rows = zip(labels, (years, CATCH, INDEX), after, strict=True)
    return "".join(f"{label},{','.join(map(str, row))}{more}\n" for label, row, more in rows)


def last_row(year, value=""):
    return CSV.replace(LAST, f"{year},{CATCH[-1]}{value},{INDEX[-1]}{value}")


PRINTED = {
    **{
        f"the year {y}": last_row(y)
        for y in ("1989a", "1989^", "1989(1)", "1989¹", "1989 prov.", "*1989")
    },
    **{
        f"a row marked {m}": last_row(f"1989{m}", m)
        for m in ("†", "b", " (1)", "[2]", " (prelim.)")
    },
    "a raised digit that a note explains": last_row("1989¹", "¹") + "¹ Preliminary\n",
    "units under the header": CSV.replace("index", "index\n,1000 t,kg/100 hooks"),
    "headings under a group": lines(
        "Year,Catch,Survey,,\n,t,Mean,SE,Hauls", "{y},{c},{i},2.5,4{n}"
    ),
    "a group above": lines(",,Survey,,\nYear,Catch,Low,Value,High", "{y},{c},1,{i},99"),
    "a centred group": lines("Year,Catch,,Index,\n,t,Low,Value,High", "{y},{c},1,{i},99"),
    "a repeated group": lines("Year,Catch,CPUE,CPUE\n,,CV,kg/h", "{y},{c},0.2,{i}"),
    "advice above catch": lines(
        ",Advice,Reported,Survey\nYear,Catch,Catch,Index", "{y},30,{c},{i}"
    ),
    "recruitment above index": lines(
        ",,Recruitment,Biomass\nYear,Catch,Index,Index", "{y},{c},{n},{i}"
    ),
    "a unit that makes a rate": lines("Year,Catch,Catch\n,t,kg/day", "{y},{c},{i}"),
    "reference points below": CSV + "\nReference points\nFmsy,0.3\nBlim,1200,t\nMSY,20\n",
    "numbers below": CSV + "\n,0.35,1200\n,0.12,1500\n",
    "numbers under words": CSV + "Parameters\nr,0.35,0.1\nK,250,1000\n",
    "years across with a total": across(after=(",Total", ",558,", ",")).replace("558,", "558"),
    "marked years across": across([*YEARS[:-2], "1988 (1)", "1989a"]),
    "split years across": across([f"{y}/{y % 100 + 1}" for y in YEARS]),
    "a total row across": across(labels=("", "Total catch", "CPUE")) + "Source: ICCAT, 1993\n",
    "a stock across": across(labels=("stock,series", "alb,catch", "alb,index")),
}


@pytest.mark.parametrize("form", PRINTED)
def test_albacore_is_read_however_it_was_printed(tmp_path, form):
    path = written(tmp_path, PRINTED[form])
    stock, history = spm.read_stock(path), hcr.read_history(path)
    assert_albacore(stock)
    assert (history.catch.tolist(), history.index.tolist()) == (CATCH, INDEX)
    assert stock.doubts == history.doubts == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (last_row("Prov. 1989"), "line 24: 'Prov. 1989' is not a number or a date"),
        (CSV.replace(LAST, "Prov. 1989,25,"), "line 24: 'Prov. 1989' is not"),
        (last_row("1989 ca", " t"), "line 24"),
        (last_row("1989", "k"), "line 24: '[0-9.]+k' is not a number"),
        (last_row(""), "no year in line 24"),
        (across([*YEARS[:9], "l976", *YEARS[10:]]), "heading 'l976' among them is not a year"),
        (CSV + "\nyear,index,catch\n1990,20,25\n", "second table starts in line 26"),
    ],
)
def test_no_row_of_data_is_passed_over_as_a_note(tmp_path, content, message):
    for read in (spm.read_stock, hcr.read_history):
        with pytest.raises(spm.InputError, match=message):
            read(written(tmp_path, content))


@pytest.mark.parametrize("below", ["\nyear,TAC\n1990,20\n1991,22\n", "\n,24,22\n", ",558,900\n"])
def test_numbers_below_that_may_be_data_are_a_doubt_until_the_years_are_given(tmp_path, below):
    path = written(tmp_path, CSV + below)
    assert_albacore(stock := spm.read_stock(path))
    assert "taken to end in line 24" in stock.doubts[0]
    assert_albacore(stock := spm.read_stock(path, years=(1967, 1989)))
    assert stock.doubts == ()


def test_faults_outside_the_chosen_years_do_not_matter(tmp_path):
    path = written(tmp_path, CSV + "1990,n.d.,3\n1990,4,5\n")
    assert_albacore(spm.read_stock(path, years=(1967, 1989)))
    assert hcr.read_history(path, years=(1967, 1989)).index.tolist() == INDEX


def test_a_heading_over_several_series_is_refused_with_their_names(tmp_path):
    path = written(tmp_path, lines("Year,Catch,Survey,\n,,Q1,Q4", "{y},{c},{i},{n}"))
    with pytest.raises(spm.InputError, match="heading of 'Survey Q1', 'Survey Q4'"):
        spm.read_stock(path, indices="Survey")
    assert_albacore(spm.read_stock(path, indices="Q1"))


@pytest.mark.parametrize("label", ["s{}", "{}"])
def test_many_stocks_in_one_table_are_refused_with_the_cure(label):
    one = pd.DataFrame(ROWS, columns=HEADER)
    many = pd.concat([one.assign(unit=label.format(n)) for n in range(7, 120)])
    cure = f"occurs twice.*--where 'unit={label.format(7)}'"
    with pytest.raises(spm.InputError, match=cure):
        spm.read_stock(many, indices="index")
    with pytest.raises(spm.InputError, match=cure):
        hcr.read_history(many, index="index")
    assert_albacore(spm.read_stock(many, where={"unit": label.format(9)}))


def test_stocks_whose_years_run_across_can_be_chosen_or_batched(tmp_path):
    other = across(labels=("", "b,index", "b,catch")).partition("\n")[2]
    path = written(tmp_path, across(labels=("stock,series", "a,catch", "a,index")) + other)
    assert_albacore(spm.read_stock(path, where={"stock": "a"}))
    stocks = spm.read_stocks(path)
    assert_albacore(stocks["a"])
    assert stocks["b"].catch.value.tolist() == INDEX
    assert list(spm.read_stocks(path, where={"stock": "b"})) == ["b"]


def dated(template, typo):
    return lines("date;catch;index", template + ";{c};{i}").replace(*typo)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV.replace("28.5", "28500"), "'catch' has 25.7 at 1968 and 28500 at 1969"),
        (CSV.replace("55.59", "0.05559"), "'index' has 78.98 at 1968 and 0.05559 at 1969"),
        (CSV.replace("1969", "1996"), "1996 in line 4 stands between 1968 and 1970"),
        (CSV.replace("1989", "1989.2"), "1989.2 in line 24 is the only one"),
        (dated("01/07/{y}", ("01/07/1970", "01/17/1970")), "only because of '01/17/1970'"),
        (
            lines("year;catch;index", "{y};1,{n:03};{i}").replace("1,007", "1,07"),
            "of '1,07' in line 8",
        ),
        (lines("stock,year,catch,index", "cod,{y},{c},{i}").replace("cod,198", "had,198"), "'had'"),
        (
            lines("year,series,value", "{y},catch,{c}\n{y},cpue,{i}").replace("0,cpue", "0,CPUE"),
            "'CPUE'",
        ),
    ],
)
def test_a_likely_slip_is_a_doubt(tmp_path, content, words):
    assert words in " ".join(spm.read_stock(written(tmp_path, content)).doubts)


def test_one_mistyped_quarter_does_not_make_months_of_them_all(tmp_path):
    text = lines("time,catch,index", "\n".join(f"{{y}}_{q},{{c}},{{i}}" for q in (1, 2, 3, 4)))
    with pytest.raises(spm.InputError, match="'1970_7' does not fit the other labels"):
        spm.read_stock(written(tmp_path, text.replace("1970_4", "1970_7")))


NUMBERS = [[5, 40, 30, 2], [0, 35, 45, 3]]
LENGTHS = {
    "a plus group and a blank": (
        "Length (cm),2021,2022*\n20,5,\n22,40,35\n24,30,45\n26+,2,3\nTotal,77,83"
    ),
    "split years": "Talla;2021/22;2022/23;Total\n20;5;-;5\n22;40;35;75\n24;30;45;75\n>=26;2;3;5",
    "fleets": "fleet,length,2021,2022\na,20,5,0\na,22,30,30\nb,22,10,5\nb,24,30,45\nb,26,2,3",
    "lengths across": "year,20,22,24,26+\n2021,5,40,30,2\n2022,,35,45,3",
    "long": "Year,Quarter,Length,Numbers (thousands)\n"
    + "".join(
        f"{2021 + y}/{22 + y},1,{label},{n}\n"
        for y, row in enumerate(NUMBERS)
        for label, n in zip((20, 22, 24, "26+"), row, strict=True)
    ),
}


@pytest.mark.parametrize("form", LENGTHS)
def test_lengths_are_read_however_they_were_printed(tmp_path, form):
    path = written(tmp_path, LENGTHS[form])
    lengths = hcr.read_lengths(path)
    assert (lengths.year.tolist(), lengths.length.tolist()) == ([2021, 2022], [20, 22, 24, 26])
    assert (lengths.numbers.tolist(), lengths.doubts) == (NUMBERS, ())
    assert hcr.read_lengths(path, years=(2022, 2030)).numbers.tolist() == NUMBERS[1:]


def test_lengths_in_a_frame_may_have_their_years_across():
    frame = pd.DataFrame(
        np.transpose(NUMBERS), pd.Index([20, 22, 24, 26], name="length"), [2021, 2022]
    )
    assert hcr.read_lengths(frame).numbers.tolist() == NUMBERS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (LENGTHS["long"].replace(",20,0", ",20,"), "blank count is read as no fish, in line 6"),
        (LENGTHS["lengths across"].replace(",2\n", ",50\n"), "over 10% of the fish in 2021"),
    ],
)
def test_the_lengths_have_doubts_too(tmp_path, content, words):
    (doubt,) = json.loads(invoke("lengths", written(tmp_path, content), "--json").stdout)["doubts"]
    assert words in doubt


def test_one_workbook_may_hold_the_data_and_the_lengths(tmp_path):
    sheets = {
        "data": [HEADER, *ROWS],
        "lengths": [["length", 1988, 1989], [20, 5, 6], [40, 5, 4]],
        "old lengths": [["length", 1988, 1989], [20, 5, 5], [40, 5, 5]],
    }
    path = written(tmp_path, xlsx(sheets), "book.xlsx")
    line = ["rule", "rfb", path, "--lengths", path, "--linf", 50, "--json", "--sheet", "lengths"]
    assert json.loads(invoke(*line).stdout)["components"]["mean_length"] == 28

"""The same stock, however it was saved."""

import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from writing import CSV, HEADER, ROWS, YEARS, assert_albacore, lines, observed, ods, written, xlsx

import hcr
import spm

EUROPEAN = CSV.replace(",", ";").replace(".", ",")
SAVINGS = {
    "semicolons and decimal commas": EUROPEAN,
    "quoted decimal commas": lines("year,catch,index", '{y},"{c}","{i}"').replace(".", ","),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "bars": CSV.replace(",", "|"),
    "aligned by spaces": lines("Year  Catch (t)  CPUE", "{y} {c:8} {i:8}"),
    "aligned by tabs": lines("year\t\tcatch\tindex", "{y}\t{c}\t\t{i}"),
    "write.table": lines('"year" "catch" "index"', '"{n}" {y} {c} {i}'),
    "write.table with commas": lines('"year","catch","index"', '"{n}",{y},{c},{i}'),
    "write.csv": lines('"","year","catch","index"', '"{n}",{y},{c},{i}'),
    "write.csv twice": lines('"","X","year","catch","index"', '"{n}",{n},{y},{c},{i}'),
    "years as row names": lines('"","catch","index"', '"{y}",{c},{i}'),
    "years as unheaded row names": lines("catch index", "{y} {c} {i}"),
    "pandas": lines("Unnamed: 0,year,catch,index", "{n},{y},{c},{i}"),
    "pandas' index": lines("index,year,catch,cpue", "{n},{y},{c},{i}"),
    "numbered rows": lines("#,year,catch,index", "{n},{y},{c},{i}"),
    "savetxt": lines("# year catch index", "{y:.18e} {c:.18e} {i:.18e}"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "titles": 'Albacore, South Atlantic\n"Exported",2019-01-17\n,,\n' + CSV,
    "a title of many words": "Catch and index by year\nSource: ICCAT, 1993\n\n" + EUROPEAN,
    "a title over spaces": "Albacore catch and index 1967 - 1989\n" + CSV.replace(",", " "),
    "groups and units": CSV.replace(
        "year,catch,index", "Time,Series,\nyear,catch,index\nyr,t,kg/h"
    ),
    "notes": CSV + "\nTotal,558.5,900\nSource: ICCAT, 1993\n1989 is preliminary\n* see text",
    "notes under spaces": CSV.replace(",", " ") + "\nFrom Polacheck and others 1993\n",
    "a comment": CSV.replace("1980,", "# new vessel, 1980\n1980,"),
    "a repeated header": CSV.replace("1980,", "year,catch,index\n1980,"),
    "a footnote's mark": CSV.replace("1989", "1989*"),
    "remarks": lines("year\tcatch\tindex\tremark", "{y}\t{c}\t{i}\t2 vessels, both new"),
    "remarks left off": CSV.replace("index", "index,remark").replace("55.59", "55.59,new"),
    "Spanish": lines("Año;Capturas;Índice", "{y};{c};{i}").encode("cp1252"),
    "Mac": lines("Year,Catch,Índice de CPUE", "{y},{c},{i}").encode("mac_roman"),
    "Russian": ("Уловы и индекс численности\n" + CSV).encode("cp1251"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "UTF-32": CSV.encode("utf-32"),
    "DOS": CSV.replace("\n", "\r\n") + "\x1a",
    "gzip": gzip.compress(CSV.encode()),
    "thousands in years": lines("year;catch;index", "{y:,};{c};{i}"),
    "ISO dates": lines("date,catch,index", "{y}-01-01 00:00:00,{c},{i}"),
    "local dates": lines("Date,catch,index", "01/01/{y},{c},{i}"),
    "named months": lines("Date,catch,index", "1-Jan-{y},{c},{i}"),
    "SPiCT's names": lines("OBSC,TIMEC,OBSI,TIMEI", "{c},{y},{i},{y}"),
    "long": lines("year,series,value", "{y},catch,{c}\n{y},cpue,{i}"),
    "years across": "\n".join(",".join(map(str, row)) for row in zip(HEADER, *ROWS, strict=True)),
    "errors beside it": lines("year,catch,index,cv,lower,upper", "{y},{c},{i},0.2,1,99"),
    "xlsx": xlsx({"Sheet1": [["Albacore"], [], [None, *HEADER], *([None, *r] for r in ROWS)]}),
    "xlsx as text": xlsx({"about": [["Read me"]], "data": [HEADER, *(map(str, r) for r in ROWS)]}),
    "ods": ods({"Sheet1": [HEADER, *ROWS, [], ["Source: ICCAT"]]}),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_albacore_is_read_however_it_was_saved(tmp_path, saving):
    path = written(tmp_path, SAVINGS[saving])
    assert_albacore(spm.read_stock(path))
    assert hcr.read_history(path).table().to_numpy().tolist() == [[i, c] for _, c, i in ROWS]


def test_what_is_passed_over_is_told(tmp_path):
    notes = " ".join(spm.read_stock(written(tmp_path, "Albacore\n" + SAVINGS["notes"])).notes)
    assert "line 1 ('Albacore')" in notes
    assert "27 ('Total 558.5 900')" in notes
    assert "read as cp1252" in spm.read_stock(written(tmp_path, SAVINGS["Spanish"])).notes[0]


def test_a_stray_year_or_byte_is_told(tmp_path):
    content = CSV.replace("1989", "1899").replace("index", "índice").encode() + b"Note: \xb1"
    stock = spm.read_stock(written(tmp_path, content))
    assert stock.indices[0].name == "índice"
    assert "not UTF-8" in stock.notes[0]
    assert any("1899 in line 24 is 68 years from any other" in note for note in stock.notes)


def test_an_encoding_can_be_named(tmp_path):
    path = written(tmp_path, CSV.replace("index", "połów CPUE").encode("cp1250"))
    assert spm.read_stock(path, encoding="cp1250").indices[0].name == "połów CPUE"


def catches(tmp_path, column, separator=";", **options):
    rows = [separator.join([str(2000 + n), cell, str(n + 3)]) for n, cell in enumerate(column)]
    path = written(tmp_path, "\n".join([separator.join(HEADER), *rows]))
    return spm.read_stock(path, **options).catch.value[0]


@pytest.mark.parametrize(
    ("first", "other", "value"),
    [
        ("1,234", "12,5", 1.234),
        ("1,234", "0,987", 1.234),
        ("1,234", "12.5", 1234),
        ("1,234", "1,234,567", 1234),
        ("1.234", "12,5", 1234),
        ("1.234", "1.234.567", 1234),
        ("1.234", "12.5", 1.234),
        ("1 234,5", "7", 1234.5),
        ("1\u202f234", "7", 1234),
        ("1'234.5", "7", 1234.5),
        ("\uff11\uff12.5", "7", 12.5),
    ],
)
def test_a_number_is_settled_from_its_column(tmp_path, first, other, value):
    assert catches(tmp_path, [first, "987", other, "5", "6"]) == value


@pytest.mark.parametrize(("cell", "thousands"), [("1,234", "."), ("1.234", ",")])
def test_a_number_that_its_column_cannot_settle_is_refused(tmp_path, cell, thousands):
    column = [cell, "987", "4", "5", "6"]
    with pytest.raises(spm.InputError, match=r"line 2: '1.234' is ambiguous.*--decimal"):
        catches(tmp_path, column)
    assert catches(tmp_path, column, decimal=thousands) == 1234
    assert catches(tmp_path, column, decimal=cell[1]) == 1.234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            EUROPEAN.replace("28,5", "28.5"),
            "line 4: '28.5' does not fit the column's decimal comma",
        ),
        (CSV.replace("28.5", "28.5¹"), "line 4: '28.5¹' is not a number"),
        (CSV.replace("28.5", "#DIV/0!"), "line 4: '#DIV/0!' is not a number"),
        (CSV.replace("1989", "l989"), "line 24: 'l989' is not a number or a date"),
        (CSV.replace("1967", "l967"), "line 2: 'l967' is not a number or a date"),
        (CSV.replace("1969,28.5,55.59", "1969;28.5;55.59"), "1 cells in line 4"),
        (CSV.replace(".", ","), "5 cells in line 2"),
        (lines("year,catch,index,cv", "{y},{c},{i},").replace("28.5", "28,5"), "5 cells in line 4"),
        (CSV.replace(",", " ").replace(" 28.5", " "), "2 cells in line 4.*NA for a gap"),
        (CSV.partition("\n")[2], "no header"),
        (CSV.partition("\n")[0], "no row below the header"),
        (lines("year,catch,index,cv", "{y},{c},{i},0.2").replace("28.5,", ""), "3 cells in line 4"),
        (
            lines("year,catch,index", "{y},{c},{i}", [((y + 20) % 100, c, i) for y, c, i in ROWS]),
            "two digits",
        ),
        ("1966,1,2\n" + CSV, "numbers in line 1, above the header"),
        (CSV + "year,effort,cpue\n1990,1,2\n", "second table starts in line 25"),
        (CSV.replace("28.5", '"28.5'), "Line 4 is not valid CSV"),
        (lines("date,catch,index", "01/07/{y},{c},{i}"), "ambiguous.*--dates"),
        (lines("date,catch,index", "{y}-12-31,{c},{i}"), "last days of months, which is ambiguous"),
        (lines("date,catch,index", "{y}-02-30,{c},{i}"), "not a date of the calendar"),
        (lines("year,catch,index", "{y}_3,{c},{i}"), "a quarter or a month"),
        (lines("date,catch,index", "{y}0101,{c},{i}"), "write a date as in"),
        (lines("year,catch,index,price", "{y},{c},{i},5"), "among 'index', 'price'.*--index"),
        (lines("year,catch,landings,index", "{y},{c},1,{i}"), "among 'catch', 'landings'.*--catch"),
        (lines("year,time,catch,index", "{y},{y},{c},{i}"), "among 'year', 'time'.*--time"),
    ],
)
def test_a_doubt_is_named_and_never_guessed(tmp_path, content, message):
    with pytest.raises(spm.InputError, match=message):
        spm.read_stock(written(tmp_path, content))


@pytest.mark.parametrize(
    ("template", "options", "fraction"),
    [
        ("01/07/{y}", {"dates": "day-first"}, 0.5),
        ("01/07/{y}", {"dates": "month-first"}, 6 / 31 / 12),
        ("16.04.{y}", {}, 3.5 / 12),
        ("4/16/{y}", {}, 3.5 / 12),
        ("Oct {y}", {}, 0.75),
        ("{y}-04", {}, 0.25),
        ("{y}Q4", {}, 0.75),
        ("{y},25", {}, 0.25),
    ],
)
def test_times_are_read_in_every_form(tmp_path, template, options, fraction):
    catch = written(tmp_path, lines("year;catch", "{y};{c}"), "catch.csv")
    survey = written(tmp_path, lines("date;biomass", template + ";{i}"), "survey.csv")
    found = spm.read_stock([catch, survey], **options).indices[0].time
    assert found == pytest.approx(np.add(YEARS, fraction), abs=1e-9)


def test_a_split_year_starts_in_its_first_year(tmp_path):
    rows = "".join(f"{y}/{y % 100 + 1},{c},{i}\n" for y, c, i in ROWS)
    assert_albacore(spm.read_stock(written(tmp_path, "Season,Catch,CPUE\n" + rows)))


AMOUNTS = st.integers(1, 10**9).flatmap(lambda n: st.sampled_from([n, n / 10, n / 1000, n / 10**6]))


@settings(max_examples=200)
@given(
    values=st.lists(st.tuples(AMOUNTS, AMOUNTS | st.none()), min_size=5, max_size=12),
    separator=st.sampled_from([",", ";", "\t", "  ", "|"]),
    marks=st.sampled_from(
        [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Raie bouclée, 2024", "# from the 2023 report"]),
    note=st.sampled_from(["", "Note: discards are included"]),
    gap=st.sampled_from(["NA", "-1", "0", "NaN"]),
    numbered=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_a_random_stock_in_a_random_dialect_is_read_back_or_called_ambiguous(
    tmp_path_factory,
    values,
    separator,
    marks,
    encoding,
    ending,
    case,
    title,
    note,
    gap,
    numbered,
    random,
):
    decimal, thousands = marks

    def cell(value):
        text = gap if value is None else f"{value:,}".translate({46: decimal, 44: thousands})
        return f'"{text}"' if separator in text else text

    values = [(c, i or (None if n > 4 else 7)) for n, (c, i) in enumerate(values)]
    rows = [[str(1990 + n), cell(c), cell(i)] for n, (c, i) in enumerate(values)]
    random.shuffle(rows)
    order = random.sample(range(3), 3)
    table = [[row[k] for k in order] for row in [[*map(case, HEADER)], *rows]]
    table = [[str(n or "row"), *row] for n, row in enumerate(table)] if numbered else table
    text = ending.join([title, *map(separator.join, table), "", note])
    path = written(tmp_path_factory.getbasetemp(), text.encode(encoding))
    refusal = "ambiguous"
    try:
        stock = spm.read_stock(path)
    except spm.InputError as error:
        refusal, stock = str(error), spm.read_stock(path, decimal=decimal)
    assert "ambiguous" in refusal
    assert stock.catch.value.tolist() == [c for c, _ in values]
    assert observed(stock.indices[0])[1] == [i for _, i in values if i]


HEADS = [b"", b"PK\x03\x04", b"\x1f\x8b", b"BZh", b"RDX3\nX\n", b"X\n\0\0\0\3", b"\xff\xfe"]


@settings(max_examples=150)
@given(head=st.sampled_from(HEADS), content=st.binary(max_size=300))
def test_random_bytes_give_our_own_error(tmp_path_factory, head, content):
    with pytest.raises(spm.InputError, match=r"stock\.csv"):
        spm.read_stock(written(tmp_path_factory.getbasetemp(), head + content))


WORDS = [
    *HEADER,
    "month",
    "series",
    "value",
    "timeI",
    "obsI",
    "index_time",
    "cv",
    "effort",
    "Total",
]
PIECES = [*WORDS, *',,,,;\t \n\n\n"#', "2001", "2002", "2003,4,5\n", "1,234", "1.5", "NA", "2001Q2"]


@settings(max_examples=300)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=30), below=st.sampled_from(["", CSV[16:]]))
def test_any_jumble_is_read_or_refused(tmp_path_factory, pieces, below):
    path = written(tmp_path_factory.getbasetemp(), "".join(pieces) + below)
    for read, kind in ((spm.read_stock, spm.Stock), (hcr.read_history, hcr.History)):
        with contextlib.suppress(spm.InputError):
            assert isinstance(read(path), kind)


@pytest.mark.parametrize("saving", ["xlsx", "ods", "gzip"])
def test_a_file_cut_short_is_refused(tmp_path, saving):
    for size in np.linspace(5, len(SAVINGS[saving]) - 1, 12).astype(int):
        with pytest.raises(spm.InputError, match="cut short"):
            spm.read_stock(written(tmp_path, SAVINGS[saving][:size]))

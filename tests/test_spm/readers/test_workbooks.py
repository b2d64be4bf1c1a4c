"""What a workbook does not show at a glance: errors, formulas, hidden rows and merged cells."""

import pytest
from writing import HEADER, ROWS, Raw, assert_albacore, ods, written, xlsx

import spm

WITH_DISCARDS = [["year", "landings", "discards", "index"], *([y, c, 0, i] for y, c, i in ROWS)]


def read(tmp_path, content, **options):
    return spm.read_stock(written(tmp_path, content, "book"), **options)


def changed(rows, cells):
    return [[cells.get((r, c), cell) for c, cell in enumerate(row)] for r, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("write", "cell", "message"),
    [
        (xlsx, Raw('t="e"', "<f>Z1</f><v>#REF!</v>"), "'#REF!' is an error"),
        (xlsx, Raw("", "<f>B2*2</f><v></v>"), "'=B2.2' is a formula whose value was never"),
        (ods, Raw('table:formula="of:=1/0"', "<text:p>#DIV/0!</text:p>"), "'#DIV/0!' is an error"),
        (ods, Raw('table:formula="of:=[.B2]"', ""), "'=..B2.' is a formula"),
    ],
)
def test_a_broken_cell_is_refused_in_a_column_that_is_used(tmp_path, write, cell, message):
    content = write({"a": changed(WITH_DISCARDS, {(23, 2): cell})})
    with pytest.raises(spm.InputError, match=f"'discards', row 24: {message}"):
        read(tmp_path, content, catch="landings+discards")
    assert_albacore(read(tmp_path, content, catch="landings"))


def test_whole_rows_and_columns_of_formulas_are_not_passed_over(tmp_path):
    formula = Raw("", "<f>A1</f>")
    for places in ([(row, 2) for row in range(1, 24)], [(23, column) for column in range(4)]):
        with pytest.raises(spm.InputError, match="is a formula"):
            read(tmp_path, xlsx({"a": changed(WITH_DISCARDS, dict.fromkeys(places, formula))}))


def test_a_stored_zero_counts_only_if_the_workbook_was_calculated(tmp_path):
    sheets = {"a": changed(WITH_DISCARDS, {(5, 2): Raw("", "<f>B2-B2</f><v>0</v>")})}
    assert_albacore(read(tmp_path, xlsx(sheets)))
    with pytest.raises(spm.InputError, match=r"row 6: .* is a formula"):
        read(tmp_path, xlsx(sheets, settings='<calcPr fullCalcOnLoad="1"/>'))


def test_not_available_and_an_empty_result_are_gaps(tmp_path):
    gaps = {(3, 2): Raw('t="e"', "<v>#N/A</v>"), (4, 2): Raw('t="str"', '<f>""</f><v></v>')}
    stock = read(tmp_path, xlsx({"a": changed([HEADER, *ROWS], gaps)}))
    assert "Index 'index' is missing at 1969, 1970" in " ".join(stock.notes)


def test_hidden_rows_and_columns_are_a_doubt(tmp_path):
    row = '<row r="25" hidden="1"><c r="A25"><v>1990</v></c><c r="B25"><v>9</v></c></row>'
    assert (
        "hidden rows are read like the others: 25"
        in read(tmp_path, xlsx({"a": [HEADER, *ROWS]}, row)).doubts[0]
    )
    content = xlsx({"a": [HEADER, *ROWS]}, around='<cols><col min="3" max="3" hidden="1"/></cols>')
    assert "'index' is hidden" in read(tmp_path, content).doubts[0]


def test_a_merged_label_holds_for_its_rows_and_a_merged_number_is_refused(tmp_path):
    def merged(rows, cells):
        return xlsx({"a": rows}, around=f'<mergeCells><mergeCell ref="{cells}"/></mergeCells>')

    rows = [["stock", *HEADER], ["alb", *ROWS[0]], *([None, *row] for row in ROWS[1:])]
    assert_albacore(read(tmp_path, merged(rows, "A2:A24"), where={"stock": "alb"}))
    with pytest.raises(spm.InputError, match=r"row 3: '25.7 .merged.' is merged"):
        read(tmp_path, merged(changed([HEADER, *ROWS], {(3, 1): None}), "B3:B4"))

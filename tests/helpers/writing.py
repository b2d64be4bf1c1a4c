"""Writers of the files that the tests read."""

import datetime
import io
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from support import DATA

CSV = (DATA / "albacore.csv").read_text()
HEADER, *CELLS = (line.split(",") for line in CSV.splitlines())
ROWS = [(int(year), float(catch), float(index)) for year, catch, index in CELLS]
YEARS, CATCH, INDEX = (list(column) for column in zip(*ROWS, strict=True))


def written(folder, content, name="stock.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def lines(header, template, rows=ROWS):
    """A header and a line for each row, whose year, catch and index are y, c and i."""
    body = (template.format(y=y, c=c, i=i, n=n) for n, (y, c, i) in enumerate(rows, 1))
    return "\n".join([header, *body, ""])


def observed(series):
    seen = series.value > 0
    return series.time[seen].tolist(), series.value[seen].tolist()


def assert_albacore(stock):
    assert observed(stock.catch) == (YEARS, CATCH)
    assert [observed(index) for index in stock.indices] == [(YEARS, INDEX)]
    assert np.all(stock.catch.duration == 1)
    assert np.all(stock.indices[0].sd_factor == 1)
    assert stock.effort is None


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class Raw(NamedTuple):
    """A workbook's cell as XML."""

    attributes: str
    inside: str


def _xlsx_cell(cell, place):
    if isinstance(cell, Raw):
        return f'<c r="{place}" {cell.attributes}>{cell.inside}</c>'
    if isinstance(cell, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(cell)}</t></is></c>'
    if isinstance(cell, datetime.date):
        return f'<c r="{place}" t="d"><v>{cell}</v></c>'
    return "" if cell is None else f'<c r="{place}"><v>{cell!r}</v></c>'


def xlsx(sheets, more="", around="", settings=""):
    """A workbook of sheets by name. One whose name starts with a point is hidden.

    The other arguments are XML: further rows, more about each sheet, and more about the workbook.
    """
    base = "http://schemas.openxmlformats.org"
    members, listed, links = {}, "", ""
    for n, (name, rows) in enumerate(sheets.items(), 1):
        body = "".join(
            f'<row r="{r}">'
            + "".join(_xlsx_cell(cell, f"{chr(65 + c)}{r}") for c, cell in enumerate(row))
            + "</row>"
            for r, row in enumerate(rows, 1)
        )
        members[f"xl/worksheets/sheet{n}.xml"] = (
            f"<worksheet><sheetData>{body}{more}</sheetData>{around}</worksheet>"
        )
        state = "hidden" if name.startswith(".") else "visible"
        listed += f'<sheet name={quoteattr(name)} sheetId="{n}" state="{state}" r:id="rId{n}"/>'
        kind = f"{base}/officeDocument/2006/relationships/worksheet"
        links += f'<Relationship Id="rId{n}" Type="{kind}" Target="worksheets/sheet{n}.xml"/>'
    relationships = f"{base}/officeDocument/2006/relationships"
    members["xl/workbook.xml"] = (
        f'<workbook xmlns:r="{relationships}"><sheets>{listed}</sheets>{settings}</workbook>'
    )
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    members["_rels/.rels"] = (
        f'<Relationships><Relationship Id="rId1" Type="{relationships}/officeDocument"'
        ' Target="xl/workbook.xml"/></Relationships>'
    )
    return zipped(members)


def _ods_cell(cell):
    if isinstance(cell, Raw):
        return f"<table:table-cell {cell.attributes}>{cell.inside}</table:table-cell>"
    if isinstance(cell, str):
        text = f"<text:p>{escape(cell)}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
    value = "" if cell is None else f' office:value-type="float" office:value="{cell!r}"'
    return f"<table:table-cell{value}/>"


def ods(sheets):
    tables = "".join(
        f"<table:table table:name={quoteattr(name)}>"
        + "".join(f"<table:table-row>{''.join(map(_ods_cell, r))}</table:table-row>" for r in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{tables}</office:spreadsheet>",
        }
    )

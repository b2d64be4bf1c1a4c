"""The files for ICES's Stock Assessment Graphs (SAG) and Advice and Scenarios Database (ASD)."""

import datetime
import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias
from xml.sax.saxutils import escape

import numpy as np

import spm
from assessment._sheet import tables
from assessment._sheet.content import Content
from assessment._sheet.settings import option, xml_text
from forecast._engine.limits import BLIM, BTRIGGER

Elements: TypeAlias = Iterable[tuple[str, Any]]  # each value is text, a number, None or Elements

_BY_YEAR = {
    "Year": "year",
    "Low_StockSize": "BBmsy_low",
    "StockSize": "BBmsy",
    "High_StockSize": "BBmsy_high",
    "Catches": "catch",
    "Landings": "landings",
    "Discards": "discards",
    "Low_FishingPressure": "FFmsy_low",
    "FishingPressure": "FFmsy",
    "High_FishingPressure": "FFmsy_high",
}
_FIRST_COLUMN, _BASIS_ROW, _FIRST_OTHER_ROW = 5, 12, 16


def _lines(elements: Elements) -> Iterator[str]:
    for tag, value in elements:
        if isinstance(value, list):
            yield from (f"<{tag}>", *_lines(value), f"</{tag}>")
        elif isinstance(value, float):
            text = np.format_float_positional(value, 7, fractional=False, trim="-")
            yield f"<{tag}>{text}</{tag}>"
        elif value not in (None, ""):
            yield f"<{tag}>{escape(xml_text(str(value), f'The text {value!r}'))}</{tag}>"


def _document(style: str, schema: str, elements: Elements) -> str:
    lines = (
        "<?xml version='1.0' encoding='utf-8' standalone='no'?>",
        f"<?xml-stylesheet type='text/xsl' href='{style}'?>",
        "<Assessment xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'"
        f" xsi:noNamespaceSchemaLocation='{schema}'>",
        *_lines(elements),
        "</Assessment>\n",
    )
    return "\n".join(lines)


def in_future(assessment_year: int) -> str:
    if assessment_year <= datetime.date.today().year:
        return ""
    return (
        f"The catches end in {assessment_year - 1}, so the assessment year is {assessment_year},"
        " which is in the future and which ICES refuses. Leave out any year that is not complete."
    )


def obstacle(sheet: Content) -> str:
    """Why there are no XML files; empty if there are."""
    if not sheet.usable:
        reason = (
            "the model gives no advice" if not sheet.scenario_rows else f"it is {sheet.standing}"
        )
        return f"They are for an accepted model, and {reason}."
    if not sheet.stock_code:
        return f"They need {option('stock_code')}, and --contact."
    if not sheet.retro or None in sheet.retro.values():
        return "ICES requires Mohn's rho, and no peel gives one."
    return in_future(sheet.assessment_year)


def file_stem(sheet: Content) -> str:
    """Safe as a file's name, whatever the stock code."""
    return f"{safe_name(sheet.stock_code or '')}_{sheet.assessment_year}"


def safe_name(code: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9._+-]", "_", code).replace("..", "_").strip("._-+")[:100]
    reserved = re.match(r"(con|prn|aux|nul|com\d|lpt\d)\.", plain, re.I)  # on Windows
    return f"stock_{plain}".rstrip("_") if reserved or not plain else plain


def sag(sheet: Content) -> str:
    retro = sheet.retro or {}
    bias = {
        "TerminalYear": sheet.last_catch_year,
        "RetroAssessment": retro["peels"],
        "Fbarrho": f"{retro['FFmsy']:.4f}",
        "SSBrhoYear": "N",  # rho does not end in the interim year
        "SSBrho": f"{retro['BBmsy']:.4f}",
        "RecruitmentrhoYear": "N",
        "Recruitmentrho": 0,
    }
    head = {
        "StockCode": sheet.stock_code,
        "AssessmentYear": sheet.assessment_year,
        "StockCategory": 2,
        "MSYBtrigger": BTRIGGER,
        "FMSY": 1,
        "Blim": BLIM,
        "CatchesLandingsUnits": "t",
        "FishingPressureDescription": "F/Fmsy",
        "FishingPressureUnits": "ratio",
        "StockSizeDescription": "B/Bmsy",
        "StockSizeUnits": "ratio",
        "NameSystemProducedFile": f"spm-jax {spm.__version__}",
        "ContactPerson": sheet.contact,
        "ConfidenceIntervalDefinition": "95%",
        "Purpose": sheet.purpose,
        "ModelType": "B",
        "ModelName": sheet.model_name,
    }
    years = [
        ("Fish_Data", [(tag, row.get(key)) for tag, key in _BY_YEAR.items()])
        for row in sheet.summary_rows
    ]
    elements = [*head.items(), *years, ("Assessment_retro-bias", [*bias.items()])]
    return _document(
        "StandrdGraphsStyle.xsl", "ICES_Standard_Graphs.xsd", elements
    )  # ICES's spelling


def asd(sheet: Content) -> str:
    marks = tables.footnotes(sheet)
    columns = dict(enumerate(tables.columns(sheet), _FIRST_COLUMN))
    basis, *others = sheet.scenario_rows
    rows = {_BASIS_ROW: basis} | dict(enumerate(others, _FIRST_OTHER_ROW))
    elements: list[tuple[str, Any]] = [
        ("stockCode", sheet.stock_code),
        ("AssessmentYear", sheet.assessment_year),
        ("Purpose", sheet.purpose),
        ("contact", sheet.contact),
    ]

    def add(tag: str, **children: Any) -> None:
        elements.append((tag, [*children.items()]))

    for number, column in columns.items():
        label = column.label + marks.get(column.key, "")
        add(
            "Scenarios_Columns",
            AK_ID=number,
            AK_Label=label,
            YearLabel=column.year,
            Unit=column.unit,
        )
    for number, row in rows.items():
        purpose = "BasisAdvice" if row is basis else "OtherScenarios"
        add(
            "Scenarios_Rows",
            AR_ID=number,
            CS_Purpose=purpose,
            CS_Basis=row["kind"],
            CS_Label=row["label"],
        )
    for number, row in rows.items():
        for place, column in columns.items():
            value = tables.shown(row[column.key], column.unit).strip("+%")
            add("Scenarios_Values", AR_ID=number, AK_ID=place, Value=value)
    for column in columns.values():
        if column.footnote:
            add("Catch_Scenario_Notes_Notes", Symbol=marks[column.key], Notes=column.footnote)
    return _document("CatchOptionsTable.xsl", "CatchOptionsTable.xsd", elements)

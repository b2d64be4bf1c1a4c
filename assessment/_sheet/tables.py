"""The sheet's tables, as numbers or as text that is rounded by ICES's rules."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from assessment._sheet.content import NOT_FOR_USE, Content
from hcr._shared.empirical import rounded_ratio, whole_number
from spm._common.display import figure, frame

if TYPE_CHECKING:
    import pandas as pd


def percentage(value: float) -> str:
    value = round(value, 9)
    return f"{'+' if value > 0 else ''}{rounded_ratio(value)}%"


ROUNDING: dict[str, Callable[[float], str]] = {
    "t": whole_number,
    "ratio": rounded_ratio,
    "%": percentage,
}


def shown(value: float | None, unit: str, rounded: bool = True) -> Any:
    if value is None:
        return "" if rounded else float("nan")
    return ROUNDING[unit](value) if rounded else value


class Column(NamedTuple):
    """One of the table of catch scenarios."""

    key: str
    label: str
    year: int
    unit: str
    footnote: str = ""

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.year})" if self.unit == "t" else self.label


def columns(sheet: Content) -> list[Column]:
    year = sheet.advice_year
    found = [Column("catch", "Total catch", year, "t")]
    if sheet.discard_percent is not None:
        found += [Column(key, f"Projected {key}", year, "t") for key in ("landings", "discards")]
    in_biomass = f"B/BMSY in {year + 1} relative to {year}."
    found += [
        Column("FFmsy", f"Fishing mortality F{year}/FMSY", year, "ratio"),
        Column("BBmsy", f"Stock size B{year + 1}/BMSY", year + 1, "ratio"),
        Column("biomass_change", "% B/BMSY change", year + 1, "%", in_biomass),
    ]
    for word, earlier in (("TAC", sheet.tac), ("advice", sheet.previous_advice)):
        if earlier:
            footnote = (
                f"Total catch in {year} relative to the {word} for {year - 1}"
                f" ({figure(earlier, 6)} tonnes)."
            )
            found.append(Column(f"{word.lower()}_change", f"% {word} change", year, "%", footnote))
    return found


def footnotes(sheet: Content) -> dict[str, str]:
    """The mark of each column that has a footnote, by its key."""
    noted = [column.key for column in columns(sheet) if column.footnote]
    return {key: "*" * number for number, key in enumerate(noted, 1)}


def _marked(sheet: Content, rows: list[dict[str, Any]]) -> "pd.DataFrame":
    """A table may travel alone, so that of a model which is not accepted says so in each row."""
    if sheet.usable:
        return frame(rows)
    return frame(rows).assign(Use=f"{NOT_FOR_USE}: the model is {sheet.standing}.")


def catch_scenarios(sheet: Content, rounded: bool) -> "pd.DataFrame":
    rows = [
        {"Basis": row["label"]}
        | {one.heading: shown(row[one.key], one.unit, rounded) for one in columns(sheet)}
        for row in sheet.scenario_rows
    ]
    return _marked(sheet, rows)


def interim(sheet: Content, rounded: bool) -> "pd.DataFrame":
    values, year = sheet.interim_values or {}, sheet.advice_year - 1
    of_f, of_catch = "Status quo F; the year's mean.", "Short-term forecast; tonnes."
    if year <= sheet.last_catch_year:
        of_f, of_catch = "Estimated; the year's mean.", "Fitted; tonnes."
    if values["is_assumed"]:
        of_f = f"The year's mean; the model fits {whole_number(values['fitted'])} tonnes."
        of_catch = f"From the assumed {sheet.fitted_to}; tonnes."
    rows = [
        (f"F{year}/FMSY", shown(values["FFmsy"], "ratio", rounded), of_f),
        (f"B{year + 1}/BMSY", shown(values["BBmsy"], "ratio", rounded), "At the year's start."),
    ]
    if (percent := sheet.discard_percent) is not None:
        rate = f"{whole_number(percent, places=1)}%" if rounded else percent
        rows += [
            (f"Projected landings ({year})", shown(values["landings"], "t", rounded), of_catch),
            (f"Discard rate ({year}, {year + 1})", rate, sheet.discard_basis),
            (f"Projected discards ({year})", shown(values["discards"], "t", rounded), of_catch),
        ]
    rows.append((f"Catch ({year})", shown(values["catch"], "t", rounded), of_catch))
    return _marked(sheet, [dict(zip(("Variable", "Value", "Notes"), r, strict=True)) for r in rows])


def summary(sheet: Content, rounded: bool) -> "pd.DataFrame":
    amounts = {"Landings": "landings", "Discards": "discards"}
    if sheet.fitted_to == "catch":
        amounts["Catches"] = "catch"
    rows = []
    for year in sheet.summary_rows:
        b, f = (
            {key: shown(year.get(key), "ratio", rounded) for key in (f"{x}_low", x, f"{x}_high")}
            for x in ("BBmsy", "FFmsy")
        )
        caught = {heading: shown(year.get(key), "t", rounded) for heading, key in amounts.items()}
        rows.append({"Year": year["year"]} | b | caught | f)
    return _marked(sheet, rows)


def empirical_rule(sheet: Content) -> "pd.DataFrame":
    steps = sheet.rule["table"] if sheet.rule else []
    return frame([{"Step": step, "Value": value} for step, value in steps])

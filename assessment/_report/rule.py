"""The report of an empirical rule."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from assessment._origin import versions
from assessment._report import folder as folders
from hcr import EmpiricalAdvice, Lengths
from hcr._shared.empirical import encoded, harvest_rates, yearly_table
from spm import InputError
from spm._common.names import keywords

if TYPE_CHECKING:
    import pandas as pd


def figures(advice: EmpiricalAdvice) -> dict[str, bytes]:
    from assessment import plots
    from assessment.plots._canvas import png

    wanted: list[tuple[Any, Any]] = [(plots.rule_catch, advice)]
    if "index_year" in advice.components:
        wanted.insert(0, (plots.rule_index, advice))
    if (rates := harvest_rates(advice)) is not None and not np.isnan(rates).all():
        wanted.append((plots.rule_harvest_rate, advice))
    if advice.indicators:
        wanted.append((plots.length_indicators, advice.indicators))
        if isinstance(advice.indicators.lengths, Lengths):
            wanted.append((plots.length_frequencies, advice.indicators))
    return {plot.__name__: png(plot(subject)) for plot, subject in wanted}


def tables(advice: EmpiricalAdvice) -> "dict[str, pd.DataFrame]":
    found = {"advice": advice.table(), "history": yearly_table(advice)}
    return found | ({"length_indicators": advice.indicators.table()} if advice.indicators else {})


def references(advice: EmpiricalAdvice) -> dict[str, bytes]:
    """A copy of the reference values, from which a lost file can be restored."""
    used = advice.references
    return {"references_used.json": encoded(used)} if used.values else {}


def results(advice: EmpiricalAdvice, origin: Mapping[str, Any]) -> dict[str, Any]:
    return advice.to_dict() | {"origin": dict(origin), "versions": versions()}


def write(advice: EmpiricalAdvice, folder: Path, origin: Mapping[str, Any]) -> Path:
    from assessment._report.page import bundle, render

    folders.check(folder)
    pictures, frames = figures(advice), tables(advice)
    page = render("rule.html", pictures, advice=advice, tables=frames, origin=origin)
    files = bundle(pictures, frames, results(advice, origin), page)
    folders.replace(folder, references(advice) | files)
    return folder / "report.html"


@keywords()
def write_rule_report(advice: EmpiricalAdvice, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, results.json, the tables and the figures; return the report's path.

    An earlier report in the folder is replaced whole or not at all. Other files are left alone.

    Args:
        advice: From `hcr.empirical_advice`.
        folder: It is made if need be.

    Returns:
        The path of report.html.

    Raises:
        InputError: If the folder cannot be written, or a file of yours would be lost.

    Example:
        >>> import assessment, hcr, spm
        >>> history = hcr.History.from_stock(spm.example("flatfish"))
        >>> advice = hcr.empirical_advice("rb", history, previous_advice=800)
        >>> page = assessment.write_rule_report(advice, "report-rb")
    """
    if not isinstance(advice, EmpiricalAdvice):
        raise InputError(f"Give the result of hcr.empirical_advice, not a {type(advice).__name__}.")
    return write(advice, Path(folder), {})

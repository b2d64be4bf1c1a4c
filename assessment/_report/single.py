"""The report of a result that is one table and one figure: an escapement advice, or Fmsy."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from assessment._origin import versions
from assessment._report import folder as folders
from hcr import EscapementAdvice
from mse import Proxies
from spm import InputError
from spm._common.display import parts_of
from spm._common.names import keywords


def write(result: EscapementAdvice | Proxies, folder: Path, origin: Mapping[str, Any]) -> Path:
    from assessment import plots
    from assessment._report.page import bundle, render
    from assessment.plots._canvas import png

    folders.check(folder)
    if isinstance(result, EscapementAdvice):
        name, canvas, tables = result.cohorts.name, plots.escapement(result), {}
        caption = "The catch and next year's SSB at each F. The dot is the advice."
    else:
        name, canvas = result.life.name, plots.equilibrium(result)
        caption = "The yield and the SSB that each F leads to in the long run, and the recruitment."
        tables = {"equilibrium": result.equilibrium()}
    pictures, (heading, *parts) = {"curves": png(canvas)}, parts_of(result)
    words = {"name": name, "heading": heading, "parts": parts, "caption": caption}
    page = render("single.html", pictures, origin=origin, **words)
    results = result.to_dict() | {"origin": dict(origin), "versions": versions()}
    folders.replace(folder, bundle(pictures, {"results": result.table()} | tables, results, page))
    return folder / "report.html"


@keywords()
def write_report(result: EscapementAdvice | Proxies, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, results.json, the tables and the figure of an escapement advice or Fmsy.

    Args:
        result: Of `hcr.escapement_advice` or of `mse.fmsy_proxies`.
        folder: An earlier report there is replaced whole or not at all. Other files are left alone.

    Returns:
        The path of report.html.

    Raises:
        InputError: If the folder cannot be written, or a file of yours would be lost.

    Example:
        >>> import assessment, mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> page = assessment.write_report(mse.fmsy_proxies(life), "report-fmsy")
    """
    if not isinstance(result, EscapementAdvice | Proxies):
        raise InputError(
            "Give the result of hcr.escapement_advice or of mse.fmsy_proxies, not a"
            f" {type(result).__name__}."
        )
    return write(result, Path(folder), {})

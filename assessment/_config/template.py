"""A commented TOML file for a stock's data."""

import math
import os
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import hcr
import spm
from assessment._config.document import FORMAT_VERSION, OFF, value
from assessment._config.sections import MODEL_KEYS, Data
from assessment._single.plan import DEFAULT_SCENARIOS
from spm._shared.model import PRIORS
from spm._shared.reading import settled

_OF_DATA = {
    "catch_unit": ("t", "A label."),
    "time": ("Year+Quarter", "The column of years or dates, plus any quarter or month."),
    "catch": ("Landings+Discards", "The column of catches, or several to add up."),
    "indices": (
        {"survey": 0.5},
        "Each index, with the fraction of a year by which it is later than the time in its row.",
    ),
    "effort": ("days", "The column of fishing effort."),
    "covariate": ("temperature", "A column that drives productivity."),
    "cv": ({"survey": "survey_cv"}, "Yearly CVs that weight a series; likewise se and log_se."),
    "series": (["fleet"], "The columns that tell a long table's series apart."),
    "where": ({"zone": "8c"}, "Read only these rows."),
}


def _comment(text: str) -> list[str]:
    clean = " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text).split())
    return textwrap.wrap(clean, 100, initial_indent="## ", subsequent_indent="## ")


def _entries(entries: Iterable[tuple[str, Any, str]], live: Mapping[str, Any]) -> list[str]:
    """Each setting under its meaning: as it is if it is `live`, and otherwise as an example."""
    lines = []
    for name, example, meaning in entries:
        lines += _comment(meaning)
        lines.append(
            f"{name} = {value(live[name])}" if name in live else f"# {name} = {value(example)}"
        )
    return lines


def relative(path: Path, folder: Path) -> str:
    try:
        whole = path.parent.resolve() / path.name
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _data(data: Data, stock: spm.Stock, files: list[str]) -> list[str]:
    choice = settled(data.files, data.choice)
    live: dict[str, Any] = {"files": files, "name": stock.name}
    live |= {"catch_unit": data.catch_unit} if data.catch_unit else {}
    live |= (choice or data.choice).given()
    if isinstance(live.get("indices"), Mapping):
        live["indices"] = {name: timing or 0 for name, timing in live["indices"].items()}
    known: dict[str, Any] = {"files": ("", "Relative to this file."), "name": ("", "")}
    if choice:  # an input list has no columns
        years = [math.floor(stock.start), math.ceil(stock.end) - 1]
        known |= _OF_DATA | {"years": (years, "Read only these years.")}
    known |= {name: ("", "") for name in live if name not in known}
    return _entries(((name, example, meaning) for name, (example, meaning) in known.items()), live)


def _model(model: spm.Model) -> list[str]:
    """Every field of a model with its docstring's words, so that none is left out."""
    told = (spm.Model.__doc__ or "").partition("Attributes:")[2]
    meanings = dict(re.findall(r"^ +(\w+): (.*?)(?=^ +\w+: |\Z)", told, re.M | re.S))
    meanings["fixed"] = (
        "Parameters held at a value: { n = 2 } is Schaefer's model and { n = 1 } Fox's."
    )
    values = model.to_dict()
    return _entries(
        (
            (name, OFF if values[name] is None else values[name], meanings.get(name, ""))
            for name in MODEL_KEYS
        ),
        {},
    )


def _sheet(live: Mapping[str, Any]) -> list[str]:
    known = [
        ("stock_code", "abc.27.4", "For spm sheet. With the contact, it writes the XML files."),
        ("contact", "assessor@example.org", ""),
        ("fitted_to", "landings", 'What the catches of [data] are: "catch" or "landings".'),
        ("discard_percent", 8, "Of the total catch; by default the last three years' mean."),
        ("discards", "discards.csv", "A table of year and discards, if the data have none."),
        ("tac", 300, "That of the interim year,"),
        ("previous_advice", 300, "and the advice for it."),
    ]
    return _entries(known, live)


def text(
    data: Data,
    given: spm.Input,
    path: Path,
    sheet: Mapping[str, Any] | None = None,
    accept: Mapping[str, str] | None = None,
    files: list[str] | None = None,
) -> str:
    """`sheet` and `accept` are settings to put in force, and `files` stand for the data's paths."""
    stock = given.stock
    start = given.interval or (first := math.ceil(stock.end - 1e-6), first + 1)
    scenarios = [*DEFAULT_SCENARIOS, {"name": "half of F", "f_factor": 0.5}]
    lines = [
        *_comment(
            f"The assessment of {stock.name or 'a stock'}. Run it with spm assess, run its variants"
            " with spm compare, and see how the data are read with spm check. A line with one # is"
            f' a setting that is not in force. "{OFF}" takes a setting away.'
        ),
        f"format_version = {FORMAT_VERSION}",
        "\n[data]",
        *(line for note in stock.notes[:30] for line in _comment(note)),
        "",
        *_data(data, stock, files or [relative(file, path.parent) for file in data.files]),
        "\n[model]",
        *_comment(
            "These are laid over the input list's own settings."
            if given.model != spm.Model()
            else ""
        ),
        *_model(given.model),
        "\n[priors]",
        *_comment(
            "A median and sd give a log-normal one, with the sd of the log; a shape and scale"
            " give an inverse-gamma one on a variance. Take them from what is known of the stock,"
            " since they move the advice. n, alpha and beta have wide ones by default. The"
            f" quantities are {', '.join(PRIORS)}."
        ),
        "# r = { median = 0.3, sd = 0.5 }",
        *_comment('Ready-made: r = { resilience = "low" }, or n = { taxon = "Gadiformes" }.'),
        "# bkfrac = { median = 0.8, sd = 0.5 }",
        f"# BBmsy = {{ median = 1, sd = 0.5, time = {math.ceil(stock.start)} }}",
        "# sdb = { shape = 4, scale = 0.01 }",
        "# n_bounds = { lower = 1, upper = 4 }",
        f'# alpha = "{OFF}"',
        "\n[advice]",
        *_entries(
            [
                ("rule", hcr.ICES_2025.name, f"One of {', '.join(hcr.RULES)}."),
                ("interval", start, "The start and the end of management."),
                (
                    "intermediate_catch",
                    OFF,
                    "The total catch from the last one's end to that start, or one for each year.",
                ),
                ("scenarios", scenarios, "Rules by name, or by the fields of hcr.Scenario."),
            ],
            {"rule": hcr.ICES_2025.name},
        ),
        "\n[checks]",
        *_entries(
            [
                ("short_lived", False, "Use the criteria's limits for short-lived stocks."),
                ("peels", 5, "Years of the retrospective analysis and the hindcast."),
                ("restarts", 30, "Refits from evenly spread start values,"),
                ("seed", 0, "and their seed."),
                ("grading", "graded", 'Three grades, or "strict" for the guidance by the letter.'),
                ("retro_test", False, "Test by simulation whether rho is more than chance."),
                ("accept", {"4": "The reason"}, "Criteria that the reviewer accepts, and why."),
                ("peel_indices", "peels.csv", "Each peel's own indices: peel, index, time, value."),
            ],
            {"accept": accept} if accept else {},
        ),
        "\n[sheet]",
        *_sheet(sheet or {}),
        "",
        *_comment(
            "This table, even if empty, samples the posterior too, which takes up to a minute."
        ),
        "# [posterior]",
        '#   method = "laplace"',
        "#   draws = 1000",
        "",
        *_comment("A variant is all the above, with the settings of any table changed."),
        "[variants.schaefer]",
        'description = "The symmetric production curve"',
        "model.fixed.n = 2",
        "\n[variants.fox]",
        'description = "Bmsy at 37% of K"',
        "model.fixed.n = 1",
        "\n[variants.tight_n_prior]",
        "priors.n = { median = 2, sd = 0.25 }",
    ]
    return "\n".join(lines) + "\n"

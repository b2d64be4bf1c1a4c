"""The usual ways to stabilise a rejected model, side by side. The choice is the assessor's."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from assessment._single.assess import assess
from assessment._single.result import Assessment
from assessment._variants.compare import Comparison
from spm import InputError, LogNormal, Model, Stock, shorten
from spm._common.names import keywords
from spm._common.progress import Progress, tracked
from spm._shared.data import observed_times
from spm._shared.fits import build_setup
from spm._shared.model import family

_FEWEST_YEARS = 12  # that a shorter series keeps; the retrospective takes five more off


class _Option(NamedTuple):
    name: str
    description: str
    priors: Mapping[str, LogNormal | None] = {}
    fixed: Mapping[str, float] = {}
    first_year: int | None = None

    def changes(self) -> str:
        """As the lines of a variant in the TOML file."""
        lines = [f"model.fixed.{name} = {value:g}" for name, value in self.fixed.items()]
        for name, prior in self.priors.items():
            text = f"{{ median = {prior.median:g}, sd = {prior.sd:g} }}" if prior else '"off"'
            lines.append(f"priors.{name} = {text}")
        return "; ".join(lines)


def _given(model: Model) -> set[str]:
    """What the assessor has settled already, which no option overrides."""
    names = (*(name for name, prior in model.priors.items() if prior), *model.fixed)
    return {{"ngamma": "n", "BmsyB0": "n", "rc": "r"}.get(name, family(name)) for name in names}


def _noise_priors(stock: Stock, model: Model, given: set[str]) -> dict[str, LogNormal | None]:
    medians = {"sdb": 0.15, "sdc": 0.1} | ({"sdi": 0.3} if stock.indices else {})
    priors = {name: LogNormal(median, 0.5) for name, median in medians.items() if name not in given}
    ratios = (name for name in ("alpha", "beta") if name not in model.priors and name not in given)
    return {**priors, **dict.fromkeys(ratios)} if priors else {}


def _first_years(stock: Stock) -> Iterator[tuple[int, str]]:
    others = [
        times[0]
        for key, (_, times) in observed_times(stock).items()
        if key != "catch" and len(times)
    ]
    watched = math.floor(min(others))
    if watched >= stock.start + 2:
        yield watched, "Only the years that have an index or effort."
    start = max(watched, stock.start)
    yield round(start + (stock.end - start) / 3), "Without the first third of those years."


def _options(stock: Stock, model: Model) -> list[_Option]:
    given, tight = _given(model), {"n": LogNormal(2, 0.25)}
    noise, options = _noise_priors(stock, model, given), []
    if "n" not in given:
        options += [
            _Option("n prior", "A tight prior on the shape of the production curve.", tight),
            _Option("Schaefer", "A symmetric production curve.", fixed={"n": 2}),
            _Option("Fox", "A production curve that peaks at 0.37 K.", fixed={"n": 1}),
        ]
    if "bkfrac" not in given:
        options += [
            _Option(f"B/K {level}", f"{words} before the data.", {"bkfrac": LogNormal(level, 0.25)})
            for level, words in ((0.8, "Lightly fished"), (0.5, "Fully fished"), (0.2, "Depleted"))
        ]
    if noise:
        options.append(_Option("noise priors", "Priors on the noise, not on its ratios.", noise))
    if noise and "n" not in given:
        options.append(_Option("n and noise priors", "Both of those.", {**tight, **noise}))
    return options + [
        _Option(f"from {year}", words, first_year=year)
        for year, words in _first_years(stock)
        if stock.end - year >= _FEWEST_YEARS
    ]


def _variant(stock: Stock, model: Model, option: _Option) -> tuple[Stock, Model]:
    model = model.replace(
        priors={**model.priors, **option.priors}, fixed={**model.fixed, **option.fixed}
    )
    if option.first_year is None:
        return stock, model
    if model.priors.get("bkfrac"):
        raise InputError("The prior on bkfrac belongs to the first year of the whole series.")
    shorter = shorten(stock, option.first_year)
    if len(shorter.indices) < len(stock.indices):
        raise InputError("It would leave an index without any value.")
    return shorter, model


@keywords()
def explore(result: Assessment, *, progress: Progress | None = None) -> Comparison:
    """Assess the stock again with each stabilising option, under the same rule and checks.

    The options are priors on n, on the initial depletion and on the noise, and shorter series. None
    overrides a setting of the assessor's own, and none is recommended: passing the criteria does
    not make an assumption true.

    Args:
        result: From `assessment.assess`.
        progress: A function of the stage, the items done and their total.

    Returns:
        The first assessment beside each option's.

    Example:
        >>> import assessment, spm
        >>> table = assessment.explore(assessment.assess(spm.example("albacore"))).table()
    """
    if not isinstance(result, Assessment):
        raise InputError(f"explore takes the result of assess, not a {type(result).__name__}.")
    stock, model = result.fit.stock, result.fit.model
    of_base_alone = ("posterior", "retro_test", "accept")
    checks: dict[str, Any] = {k: v for k, v in result._checks.items() if k not in of_base_alone}
    runs, about, skipped = {"base": result}, {}, []
    for option in tracked(_options(stock, model), "options", progress):
        try:
            build_setup(*(variant := _variant(stock, model, option)))
        except InputError as error:
            skipped.append(f"The option {option.name!r} was not run. {error}")
            continue
        found = assess(*variant, rule=result.rule, scenarios=[], **checks)
        runs[option.name] = dataclasses.replace(found, _origin=result._origin)
        years = f"data.years = [{option.first_year}, {math.ceil(stock.end)}]"
        about[option.name] = option.description, option.changes() or years
    about["base"] = "The model as given.", ""
    notes = (
        "No option is chosen for you. Take one only if what is known of the stock supports it, and"
        " report the others beside it."
    )
    return Comparison(runs, about, result._origin, (notes, *skipped))

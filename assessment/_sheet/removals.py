"""How the fitted catch parts into landings and discards, in the past and in the forecast."""

import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import spm
from assessment._sheet.settings import Settings, option
from hcr import History
from hcr._shared.empirical import CatchParts, with_total_catch
from spm import InputError
from spm._common.display import years
from spm._common.errors import count, number
from spm._common.periods import SAME_TIME
from spm._shared.data import yearly_totals
from spm._shared.reading import Choice, blamed, one_table, same_name

_RATE_YEARS = 3
_SAME = 1e-3


class Removals(NamedTuple):
    """The yearly amounts are in the unit of the data, with NaN where they are not known."""

    fitted_to: str
    rate: float | None  # the share of the catch that is discarded
    basis: str  # of that rate, in words
    year: np.ndarray
    catch: np.ndarray
    landings: np.ndarray
    discards: np.ndarray
    notes: tuple[str, ...]

    def split(self, predicted: float) -> dict[str, float | None]:
        if self.rate is None:
            return {"catch": predicted, "landings": None, "discards": None}
        catch = predicted / (1 - self.rate) if self.fitted_to == "landings" else predicted
        return {"catch": catch, "landings": catch * (1 - self.rate), "discards": catch * self.rate}


def read_discards(path: Any) -> dict[Any, Any]:
    with blamed(path):
        table = one_table(path, Choice())
        places = [
            next((k for k, heading in enumerate(table.header) if same_name(name, heading)), None)
            for name in ("year", "discards")
        ]
        if places[0] is None or places[1] is None:
            raise InputError("The discards need the columns year and discards. Name them so.")
        year, amount = table.numbers(places[0]), table.numbers(places[1])
        if len(set(year)) < len(year):
            raise InputError("A year occurs twice. Give one row of discards for each year.")
        return _checked(dict(zip(year.tolist(), amount.tolist(), strict=True)))


def _checked(given: Mapping[Any, Any]) -> dict[int, float]:
    return {
        count(int(year) if str(year).isdecimal() else year, "Each year of the discards"): number(
            amount, f"The discards of {year}", least=0
        )
        for year, amount in given.items()
        if amount is not None and amount == amount
    }


def _yearly_discards(given: Any, parts: CatchParts | None, labels: np.ndarray) -> np.ndarray:
    """Those that are given, or else those of the data."""
    found: dict[int, float] = {}
    if isinstance(given, Mapping):
        found = _checked(given)
    elif isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        found = read_discards(given)
    elif given is not None:
        raise InputError(f"discards must be a file, a table or amounts by year, not {given!r}.")
    elif parts is not None:
        return _on(labels, parts.year, parts.discards)
    if outside := sorted(found.keys() - {*labels.tolist()}):
        raise InputError(f"There are discards for {years(outside)}, but no catch. Remove them.")
    return np.array([found.get(label, math.nan) for label in labels.tolist()])


def _on(labels: np.ndarray, year: np.ndarray, values: np.ndarray) -> np.ndarray:
    by_year = dict(zip(year.tolist(), values.tolist(), strict=True))
    return np.array([by_year.get(label, math.nan) for label in labels.tolist()])


def _seen_in_data(fitted: np.ndarray, parts: CatchParts | None, labels: np.ndarray) -> str | None:
    """What the model was fitted to, where the file's landings and discards show it."""
    if parts is None:
        return None
    landings, discards = (_on(labels, parts.year, x) for x in (parts.landings, parts.discards))
    rows = (discards > 0) & np.isfinite(landings + fitted)
    for name, amounts in (("landings", landings), ("catch", landings + discards)):
        if rows.any() and np.allclose(fitted[rows], amounts[rows], rtol=_SAME):
            return name
    return None


def _fitted_to(settings: Settings, seen: str | None, any_discards: bool) -> str:
    if seen and settings.fitted_to not in (None, seen):
        raise InputError(
            f"--fitted-to is {settings.fitted_to}, but by the file's landings and discards the"
            f" model is fitted to the {seen}. Correct it, or choose the column with --catch."
        )
    if any_discards and not (seen or settings.fitted_to):
        raise InputError(
            f"With discards, say whether the model is fitted to catch or to landings: give"
            f" {option('fitted_to')}."
        )
    return seen or settings.fitted_to or "catch"


def of(
    stock: spm.Stock, parts: CatchParts | None, settings: Settings, starts: np.ndarray
) -> Removals:
    """`starts` are those of the years from the first of the data to the last with a catch."""
    labels = np.floor(starts + SAME_TIME).astype(int)
    return _parted(yearly_totals(stock.catch, starts), labels, parts, settings)


def _parted(
    fitted: np.ndarray, labels: np.ndarray, parts: CatchParts | None, settings: Settings
) -> Removals:
    discards = _yearly_discards(settings.discards, parts, labels)
    known = bool(np.isfinite(discards).any())
    seen = _seen_in_data(fitted, parts, labels)
    fitted_to = _fitted_to(settings, seen, known or bool(settings.discard_percent))
    catch, landings = (fitted, fitted - discards)
    if fitted_to == "landings":
        catch, landings = (fitted + discards, fitted)
    if (landings < 0).any():
        raise InputError(
            f"The discards of {years(labels[landings < 0])} are more than the catch. Check their"
            " unit, and --fitted-to."
        )
    notes, rate, basis = [], None, "As given."
    recent = slice(-_RATE_YEARS, None)
    if settings.discard_percent is not None:
        rate = settings.discard_percent / 100
        if 0 < settings.discard_percent < 1:
            notes.append("The discard rate is a percentage: 0.3 means 0.3%, not 30%.")
    elif known:
        if (lacking := ~(catch[recent] > 0) | ~(landings[recent] > 0)).any():
            raise InputError(
                f"The discard rate is the mean of {years(labels[recent])}, but there are no"
                f" landings or no discards for {years(labels[recent][lacking])}. Give them, or"
                f" {option('discard_percent')}."
            )
        rate = float(np.mean(discards[recent] / catch[recent]))
        basis = f"Mean of the yearly rates of {years(labels[recent])}."
    elif fitted_to == "landings":
        raise InputError(
            "The model is fitted to landings, so the total catch needs the discards. Give"
            f" {option('discards')}, or --discard-percent, which is 0 if they are negligible."
        )
    else:
        notes.append(
            "No discards are given, so the catch is not parted into landings and discards."
        )
    return Removals(fitted_to, rate, basis, labels, catch, landings, discards, tuple(notes))


def without_model(settings: Settings, history: History | None) -> Removals:
    """For data that only an empirical rule can use."""
    if history is None or np.isnan(history.catch).all():
        rate = None if settings.discard_percent is None else settings.discard_percent / 100
        none = np.zeros(0)
        return Removals("catch", rate, "As given.", none, none, none, none, ())
    rows = history.year <= history.year[np.isfinite(history.catch)][-1]
    parts = CatchParts(history.year, history.landings, history.discards)
    return _parted(history.catch[rows], history.year[rows], parts, settings)


def for_rules(history: History, split: Removals) -> History:
    """The empirical rules work on the total catch, so landings are raised to it."""
    if split.fitted_to != "landings" or not split.rate:
        return history
    total = _on(history.year, split.year, split.catch)
    raised = np.where(np.isnan(total), history.catch / (1 - split.rate), total)
    remark = "The catches are the landings with their discards, or else raised by the discard rate."
    return with_total_catch(history, raised, remark)

"""What a rule takes from the data, each with the checks that make it safe to use."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hcr._empirical import settings
from hcr._empirical.history import History
from hcr._empirical.indicators import LengthIndicators
from hcr._empirical.per_recruit import indicator_reference
from hcr._empirical.rules import BUFFER_YEARS, RULES
from hcr._empirical.settings import named
from hcr._engine import empirical as engine
from hcr._engine.arrays import ratio, reaches
from spm import InputError
from spm._common.display import figure, years


class NoTarget(InputError):
    """Sound data that give rfb or chr nothing to aim at, which is what rb is for."""


class Inputs:
    """Collects, as a rule asks for its inputs, what is to be reported and what is to be fixed."""

    def __init__(
        self, rule: str, history: History, given: Mapping[str, Any], used_before: bool
    ) -> None:
        self.name, self.rule = rule, RULES[rule]
        self.history, self.used_before = history, used_before
        self.settings = settings.generic(rule, given.get("k")) | dict(given)
        self.tuning = settings.tuning(rule, given)
        self.now = history.last_year - self.tuning.index_lag
        self.index = history.index[history.year <= history.last_year]
        self.known = ~np.isnan(history.index) & (history.year <= self.now)
        self.survival = given.get("discard_survival_percent", 0.0) / 100
        self.discard_rate = given.get("discard_percent", 0.0) / 100
        self.components: dict[str, Any] = {"index_year": self.now} if self.rule.index else {}
        self.fixed: dict[str, Any] = {}
        self.notes: list[str] = []
        self.harvest_rates: np.ndarray | None = None
        if self.rule.index:
            self._check_last_value()

    def _check_last_value(self) -> None:
        history = self.history
        if np.isnan(history.index).all():
            raise InputError(
                f"There is no index column, and the {self.name} rule reads one. Add a survey or"
                " CPUE series, as in year,catch,index, or use the catch_only rule."
            )
        if not self.known.any():
            raise InputError(f"The index has no value up to {self.now}. Shorten --index-lag.")
        latest = history.year[self.known][-1]
        if latest != self.now:
            raise InputError(
                f"The index has no value for {self.now}, the last year that the rule reads. Fill"
                f" it in, or rest the advice on the index up to {latest} with --index-lag"
                f" {history.last_year - latest} (in Python, index_lag=)."
            )

    def advice_years(self) -> tuple[int, ...]:
        last = self.history.last_year
        first = self.settings.get("advice_year", last + (1 if self.rule.in_year else 2))
        series = "index" if self.rule.index else "catch"
        if not self.now <= first <= last + 10:
            raise InputError(
                f"{named('advice_year')} is {first}. Give a year from {self.now}, when the {series}"
                f" ends, to {last + 10}."
            )
        advised = self.history.year[~np.isnan(self.history.advice)]
        if len(advised) and advised[-1] >= first:
            raise InputError(
                f"The {series} ends in {self.now} and this advice starts in {first}, but the data"
                f" hold advice for {advised[-1]} already. Bring the {series} up to date, remove"
                f" that advice, or set {named('advice_year')}."
            )
        return tuple(range(first, first + self.settings["advice_interval"]))

    def _need(self, *windows: int, fewest: int = 1) -> None:
        """Check the index over adjoining windows of these many years, the latest first."""
        year, total = self.history.year, sum(windows)
        if self.known.sum() < total:
            raise InputError(
                f"Too few index years: the {self.name} rule needs at least {total}, and there are"
                f" {self.known.sum()} up to {self.now}. Give a longer series."
            )
        end = self.now
        for length in windows:
            wanted = range(end - length + 1, end + 1)
            gaps = sorted(set(wanted) - set(year[self.known]))
            if length - len(gaps) < fewest:
                raise InputError(
                    f"Too few index years: there is no value for {years(gaps)}, and the"
                    f" {self.name} rule needs at least {fewest} in {years(wanted)}. Fill them in."
                )
            if gaps:
                self.notes.append(
                    f"The index has no value for {years(gaps)}; the rule uses the rest of"
                    f" {years(wanted)}."
                )
            end -= length

    def check_index(self) -> None:
        """That it has the years which the rule reads, and values that the rule can use."""
        windows = self.rule.windows(self.tuning)
        if self.rule.index == "slope":
            self._need(*windows, fewest=min(3, *windows))
            chosen = self.known & (self.history.year > self.now - windows[0])
            self._need_positive(chosen, "the slope", "Leave it blank if it is a gap.")
        else:
            self._need(*windows)
        if self.rule.index == "trend":
            self._need_trend(*windows)

    def _need_trend(self, recent: int, earlier: int) -> None:
        if engine.window_mean(self.index, self.tuning.index_lag + recent, earlier) == 0:
            raise InputError(
                f"The index is zero throughout the {earlier} years to {self.now - recent}, so it"
                " has no trend. Check those values, or use a rule that needs no trend."
            )

    def _need_positive(self, chosen: np.ndarray, what: str, cure: str) -> None:
        zero = chosen & (self.history.index == 0)
        if zero.any():
            raise InputError(
                f"The index is zero in {years(self.history.year[zero])}, and {what} takes its"
                f" log. {cure}"
            )

    def _dead_catches(self) -> np.ndarray:
        history = self.history
        if not self.survival:
            return history.catch
        landings = np.where(
            np.isnan(history.landings), history.catch - history.discards, history.landings
        )
        dead = engine.dead_catch(landings, history.discards, self.survival)
        if np.isnan(dead).all() or (landings < 0).any():
            raise InputError(
                "Discard survival needs each year's catch split in two. Give the columns landings"
                " and discards."
            )
        return dead

    def _mean_catch(self, size: int) -> tuple[float, float]:
        history, dead = self.history, self._dead_catches()
        rows = np.flatnonzero(~np.isnan(history.catch))[-size:]
        if len(rows) < size:
            raise InputError(
                f"The {self.name} rule starts from the previous advice or the mean of the last"
                f" {size} catches, but there are {len(rows)}. Give {named('previous_advice')}"
                f"{'' if len(rows) else ', or name the column of catches with --catch'}."
            )
        if np.isnan(dead[rows]).any():
            raise InputError(f"Discard survival needs the discards of {years(history.year[rows])}.")
        if gaps := sorted(set(history.year[rows[0] : rows[-1]]) - set(history.year[rows])):
            self.notes.append(f"The mean catch passes over {years(gaps)}, where there is none.")
        if history.year[rows[-1]] < self.now - 1:
            rest = "the index" if self.rule.index else "the last row"
            self.notes.append(f"The catches end in {history.year[rows[-1]]}, well before {rest}.")
        self.components["reference_catch_years"] = history.year[rows].tolist()
        return history.catch[rows].mean(), dead[rows].mean()

    def _previous_advice(self) -> tuple[float, float]:
        history, total = self.history, self.settings.get("previous_advice")
        dead = np.nan
        for row in np.flatnonzero(~np.isnan(history.advice))[-1:]:
            listed, year = history.advice[row], history.year[row]
            if total in (None, listed):
                total, discards = listed, history.advice_discards[row]
                landings = history.advice_landings[row]
                landings = listed - discards if np.isnan(landings) else landings
                discards = listed - landings if np.isnan(discards) else discards
                dead = engine.dead_catch(landings, discards, self.survival)
                self.notes.append(f"The previous advice is that for {year}.")
            else:
                self.notes.append(
                    f"The previous advice is the one given, not the {listed:g} listed for {year}."
                )
        assert total is not None
        if self.survival and np.isnan(dead):
            self.notes.append("The previous advice is split at the present discard rate.")
        if np.isnan(dead) or not self.survival:
            dead = total * (1 - self.discard_rate * self.survival)
        return total, dead

    def reference_catch(self) -> float:
        """A, as dead catch where discards survive."""
        size = self.settings.get("mean_catch_years")
        advised = "previous_advice" in self.settings or not np.isnan(self.history.advice).all()
        if size is None and not advised:
            if "catch" not in self.rule.inputs and self.tuning.cap == engine.CAP_OFF:
                return np.nan
            if self.used_before:
                raise InputError(
                    "The saved reference values show that this is not the first advice. Give"
                    f" {named('previous_advice')}, or start from catches with --mean-catch-years."
                )
            size = self.rule.first_catches
            self.notes.append(
                f"No previous advice is given, so the rule starts from the mean of the last {size}"
                " catches, as on first use."
            )
        total, dead = self._previous_advice() if size is None else self._mean_catch(size)
        if dead <= 0 and not self.rule.periodic_buffer:
            raise InputError(
                "The catch to start from is zero, and no multiple of it can rise again. Give"
                f" another with {named('previous_advice')} or --mean-catch-years."
            )
        self.components |= {"previous_catch": total, "reference_catch": dead}
        return dead

    def settle_buffer(self, year: int, saved: int | None) -> None:
        """Apply a periodic buffer to the advice for `year` if it is due, and keep when that was.

        `saved` is the year in the references.
        """
        last, waiver = self.settings.get("buffer_year"), self.settings.get("waive_buffer")
        if last is not None and saved not in (None, last, year):
            self.notes.append(f"The buffer's year is the {last} given, and not the saved {saved}.")
        # A first use has no earlier advice that a saved buffer could be part of.
        first_use = "reference_catch_years" in self.components and not self.used_before
        if last is None and not first_use:
            last = saved
        if last is not None and last > year:
            raise InputError(
                f"The buffer was last applied for {last}, which is after this advice for {year}."
                f" Correct {named('buffer_year')} or --advice-year."
            )
        if last == year:
            self.notes.append(f"This replaces a buffered advice for {year}. A must be from before.")
            last = None
        if last is not None and year < last + BUFFER_YEARS:
            applied = False
            words = (
                f"The buffer was applied for {last}, and is not due until {last + BUFFER_YEARS}."
            )
            words += f" So this evidence is not needed: {waiver}" if waiver else ""
        elif waiver:
            applied, words = False, f"The buffer is due, but is waived on this evidence: {waiver}"
        else:
            applied = self.tuning.buffer < 1
            since = "no earlier one is on record" if last is None else f"the last was for {last}"
            words = f"The buffer is due, since {since}."
        self.notes.append(words)
        self.tuning = self.tuning._replace(buffer=self.tuning.buffer if applied else 1.0)
        self.fixed["buffer_year"] = year if applied else last

    def _iloss(self) -> float:
        year, index = self.history.year, self.history.index
        if "iloss" in self.settings:
            self.fixed["iloss"] = self.settings["iloss"]
            return self.settings["iloss"]
        lowest = int(year[np.nanargmin(np.where(self.known, index, np.nan))])
        chosen = self.settings.get("iloss_year", lowest)
        if chosen not in year[~np.isnan(index)]:
            raise InputError(
                f"Iloss is the index in {chosen}, which has no value. Restore it, or choose"
                f" another {named('iloss_year')}."
            )
        value = index[chosen - year[0]]
        if value == 0:
            raise InputError(
                f"Iloss, the index in {chosen}, is zero, which would switch the biomass safeguard"
                f" off. Choose another {named('iloss_year')}, or give --iloss or --trigger."
            )
        if index[lowest - year[0]] < value:
            self.notes.append(f"The index is lower in {lowest}, but Iloss stays that of {chosen}.")
        self.fixed["iloss_year"] = self.components["iloss_year"] = chosen
        return value

    def _chosen(self, name: str, default: np.ndarray, usable: np.ndarray, what: str) -> np.ndarray:
        """The rows of a set of years, which is then fixed; without those that lack `what`."""
        year = self.history.year
        wanted = self.settings.get(name, default.tolist())
        rows = np.isin(year, wanted) & usable
        if lacking := sorted(set(wanted) - set(year[rows])):
            self.notes.append(
                f"Left out of the {name.replace('_', ' ')} for lack of {what}: {years(lacking)}."
            )
        self.components[name] = year[rows].tolist()
        self.fixed[name] = tuple(self.settings.get(name, self.components[name]))
        return rows

    def _istat(self) -> float:
        year, index = self.history.year, self.history.index
        before = year[self.known & (year < self.now)]
        rows = self._chosen("istat_years", before, ~np.isnan(index), "an index value")
        cure = f"Choose other {named('istat_years')}, or give --trigger."
        if rows.sum() < 2:
            raise InputError(f"Istat needs at least two index years, not {rows.sum()}. {cure}")
        self._need_positive(rows, "Istat", cure)
        return engine.istat(index, rows)

    def trigger(self) -> float:
        if "trigger" in self.settings:
            trigger = self.fixed["trigger"] = self.settings["trigger"]
        elif self.rule.trigger == "optional":
            return 0.0
        elif self.rule.trigger == "istat":
            trigger = self._istat()
        else:
            if self.known.sum() < 3 and not self.settings.keys() & {"iloss", "iloss_year"}:
                raise InputError(
                    f"Too few index years: the lowest of {self.known.sum()} says nothing of Iloss."
                    f" Give at least 3, or {named('trigger')}."
                )
            self.components["iloss"] = self._iloss()
            self.fixed["trigger_buffer"] = self.settings["trigger_buffer"]
            trigger = self.fixed["trigger_buffer"] * self.components["iloss"]
        self.components["trigger"] = trigger
        return trigger

    def length_ratio(self, indicators: LengthIndicators) -> float:
        """f in the last year with lengths."""
        year, mean, f = (indicators.by_year[key][-1] for key in ("year", "mean_length", "f"))
        if np.isnan(f):
            raise NoTarget(
                f"No fish of {year}, the last year with lengths, count towards the mean above Lc,"
                f" {figure(indicators.lc)}. Check the lengths and Lc, or use the rb rule."
            )
        if year != self.now:
            self.notes.append(f"f is from the lengths of {year}; the index is that of {self.now}.")
        self.components |= {"length_year": int(year), "mean_length": mean, "f": f}
        return f

    def indicator_ratio(self, indicators: LengthIndicators) -> float:
        """f: the chosen indicator's mean over the last years with lengths, over its reference."""
        column = {"mean": "mean_length", "lmax5": "lmax5"}[self.settings["indicator"]]
        if column not in indicators.by_year:
            raise InputError("Mean lengths do not show Lmax5%. Give catch numbers at length.")
        year, values = indicators.by_year["year"], indicators.by_year[column]
        wanted = range(year[-1] - self.settings["length_years"] + 1, year[-1] + 1)
        rows = (year >= wanted[0]) & ~np.isnan(values)
        if not rows.any():
            raise InputError(
                f"No fish of {years(wanted)} count towards the indicator. Check the lengths and Lc."
            )
        if gaps := sorted(set(wanted) - set(year[rows])):
            self.notes.append(f"The indicator's mean lacks {years(gaps)}.")
        if year[-1] != self.now:
            self.notes.append(f"The lengths end in {year[-1]}, and the other data in {self.now}.")
        mean, reference = values[rows].mean(), indicator_reference(indicators.lc, self.settings)
        self.components |= {"indicator_years": year[rows].tolist(), "indicator": mean}
        self.components |= {"lref": reference, "f": mean / reference}
        return float(mean / reference)

    def _mean_rate(self, indicators: LengthIndicators | None) -> float:
        history, catch = self.history, self._dead_catches()
        self.harvest_rates = ratio(catch, history.index)
        usable = ~np.isnan(self.harvest_rates)
        if not usable.any():
            raise NoTarget("The chr rule needs years with both a catch and an index. Give catches.")
        good = np.array([], int)
        if indicators and "f" in indicators.by_year:
            good = indicators.by_year["year"][reaches(indicators.by_year["f"], 1.0)]
        rows = self._chosen("reference_years", good, usable, "a catch or an index value")
        if not rows.any() and "reference_years" in self.settings:
            raise InputError(
                "None of the reference years has both a catch and an index value. Choose other"
                f" {named('reference_years')}."
            )
        if not rows.any():
            raise NoTarget(
                "The chr rule has no target: no year with a catch and an index value has a mean"
                " length at or above the reference length. Use the rb rule, or give"
                f" {named('reference_years')} from a stock-specific simulation."
            )
        return engine.target_harvest_rate(catch, history.index, rows)

    def target_rate(self, indicators: LengthIndicators | None) -> float:
        if "harvest_rate" in self.settings:
            rate = self.fixed["harvest_rate"] = self.settings["harvest_rate"]
            catch = self.history.catch
            self.harvest_rates = None if self.survival else ratio(catch, self.history.index)
        else:
            rate = self._mean_rate(indicators)
        self.components["harvest_rate"] = rate * self.settings["harvest_rate_multiplier"]
        return self.components["harvest_rate"]

"""The result of tuning, with its check on fresh random numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from mse._evaluation import FORMAT_VERSION, Evaluation, evaluated
from mse._procedures.base import Procedure
from mse._results import statistics
from mse._results.statistics import Terms
from mse._settings import choice
from mse._tuning.candidates import Candidates, Point
from spm import ResultError
from spm._common.display import Plottable, figure, frame, plain
from spm._common.errors import number
from spm._common.names import Named

if TYPE_CHECKING:
    import pandas as pd

Fitness = Callable[[Mapping[str, float]], float]
_SCORES = (*statistics.RISKS, "ssb_over_bmsy", "catch_over_msy", "catch_variability")
_ICES_LIMIT = 0.05
_VERDICTS = {
    "holds": "is within",
    "marginal": "is above, but within two Monte Carlo errors of,",
    "fails": "EXCEEDS",
}


class Aim(NamedTuple):
    """The risk that must stay within a limit, and the years that all scores are of."""

    risk: str
    limit: float
    term: str
    terms: Terms
    margin: float

    @classmethod
    def of(cls, years: int, risk: str, limit: float, term: str, terms: Any, margin: float) -> "Aim":
        spans = statistics.terms(terms, years)
        limit = number(limit, "The limit of the risk, as a share,", above=0, below=1)
        margin = number(margin, "The margin under that limit", least=0, below=limit)
        risk = choice(risk, "risk", statistics.RISKS)
        return cls(risk, limit, choice(term, "term", spans), spans, margin)

    @property
    def target(self) -> float:
        """What the search holds the risk to. The check on fresh numbers is against the limit."""
        return round(self.limit - self.margin, 12) if self.margin else self.limit

    @property
    def years(self) -> tuple[int, int]:
        return self.terms[self.term]


@dataclass(frozen=True, eq=False, repr=False)
class Tuned(Plottable):
    """The winner of `tune_to_risk`, `optimise` or `pareto_front`.

    Attributes:
        method: "risk", "genetic" or "pareto".
        parameters: The values that were found.
        procedure: The procedure with those values.
        evaluation: Its run, named "tuned", on the random numbers of the search.
        check: The same on fresh random numbers, which the choice cannot have favoured.
    """

    _FIGURE = "tuning_trials"

    method: str
    parameters: Mapping[str, float]
    procedure: Procedure
    evaluation: Evaluation
    check: Evaluation
    _aim: Aim
    _trials: Sequence[Mapping[str, Any]]
    _fitness: Fitness | None
    _notes: tuple[str, ...]

    def __post_init__(self) -> None:
        vars(self)["parameters"] = Named(self.parameters, "parameter")

    def _row(self, evaluation: Evaluation) -> dict[str, float]:
        found = evaluation.table(self._aim.term).loc["tuned"]
        names = (self._aim.risk, f"{self._aim.risk}_se", "collapse", *_SCORES[3:])
        row = {name: float(found[name]) for name in names}
        if self._fitness:
            row["fitness"] = float(self._fitness(evaluation["tuned"]._scores(*self._aim.years)))
        return row | {name: float(found[name]) for name in ("risk3", "risk3_se")}

    @property
    def fitness(self) -> float | None:
        """On the random numbers of the search, if that was for a fitness."""
        return self._row(self.evaluation).get("fitness")

    @property
    def verdict(self) -> str:
        """Whether the risk on fresh numbers "holds" to the limit, is "marginal", or "fails"."""
        row, (risk, limit, *_) = self._row(self.check), self._aim
        if row[risk] <= limit:
            return "holds"
        return "marginal" if row[risk] <= limit + 2 * row[f"{risk}_se"] else "fails"

    @property
    def finding(self) -> str:
        """The verdict in words."""
        row, (risk, limit, *_), (first, last) = self._row(self.check), self._aim, self._aim.years
        return (
            f"On fresh random numbers, risk {risk[-1]} in years {first} to {last} is"
            f" {row[risk]:.1%} (Monte Carlo error {row[f'{risk}_se']:.1%}), which"
            f" {_VERDICTS[self.verdict]} the limit of {100 * limit:g}%."
        )

    @property
    def risk3(self) -> float:
        """The risk of the worst year of the term, on fresh random numbers. ICES judges by it."""
        return self._row(self.check)["risk3"]

    @property
    def _findings(self) -> list[str]:
        """The verdict, then what it does not say: risk 3, in the term and in all years."""
        aim, words = self._aim, [self.finding]
        if aim.margin:
            words[0] += f" The search held it to {100 * aim.target:g}%."
        terms = dict.fromkeys([aim.term, "all"])
        for term in terms if aim.risk != "risk3" else list(terms)[1:]:
            row, (first, last) = self.check.table(term).loc["tuned"], aim.terms[term]
            side = "ABOVE" if row["risk3"] > _ICES_LIMIT else "within"
            words.append(
                f"Risk 3, that of the worst year, is {row['risk3']:.1%} (Monte Carlo error"
                f" {row['risk3_se']:.1%}) in years {first} to {last}, which is {side} the"
                f" {_ICES_LIMIT:.0%} that ICES judges it by."
            )
        return words

    @property
    def doubts(self) -> tuple[str, ...]:
        """What the reader had to guess about the data."""
        return self.check.doubts

    @property
    def notes(self) -> tuple[str, ...]:
        """What must be read beside the result."""
        return (*self._notes, *self.check.notes)

    def table(self) -> "pd.DataFrame":
        """The winner's statistics in the search and in the check."""
        both = {"search": self.evaluation, "fresh": self.check}
        return frame([{"numbers": name} | self._row(run) for name, run in both.items()], "numbers")

    def trials(self) -> "pd.DataFrame":
        """Every set of values that was tried, in order, with its scores."""
        return frame(list(self._trials))

    def front(self) -> "pd.DataFrame":
        """The trials that no other beats in both yield and risk, by rising risk."""
        table = self.trials().dropna(subset=self._aim.risk)
        table = table.sort_values([self._aim.risk, "catch_over_msy"], ascending=[True, False])
        best = table["catch_over_msy"].cummax().shift(fill_value=-math.inf)
        return table[table["catch_over_msy"] > best].reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        names: tuple[str, ...] = (
            "method",
            "parameters",
            "procedure",
            "fitness",
            "verdict",
            "finding",
            "notes",
        )
        names += ("risk3", "doubts")
        found = {"format_version": FORMAT_VERSION} | {name: getattr(self, name) for name in names}
        aim = {name: getattr(self._aim, name) for name in ("risk", "limit", "term", "margin")}
        runs = {"evaluation": self.evaluation, "check": self.check, "trials": self._trials}
        return plain(found | aim | runs)

    @property
    def _values(self) -> str:
        return ", ".join(f"{name} = {figure(value, 6)}" for name, value in self.parameters.items())

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading = f"Tuned {self.procedure.name} in {len(self._trials)} trials: {self._values}"
        words = [*self._findings, *self.check._tested, *self.notes]
        return [heading, *self.doubts, self.table().round(4), *words]


def concluded(
    method: str,
    tried: Candidates,
    winner: Point,
    aim: Aim,
    notes: Sequence[str],
    report: Callable[[int, int], None] | None = None,
    fitness: Fitness | None = None,
) -> Tuned:
    simulation, named = tried.simulation, {"tuned": tried.procedure(winner)}
    if winner in tried.kept:
        of_winner = Evaluation(simulation, named, {"tuned": tried.kept[winner]}, {}, aim.terms)
    else:
        of_winner = evaluated(tried.runner, simulation, named, aim.terms, None)
    fresh = simulation.replace(seed=simulation.seed + 1)
    check = evaluated(tried.runner, fresh, named, aim.terms, report)
    for why in (*of_winner.errors.values(), *check.errors.values()):
        raise ResultError(f"The winner, {tried.values(winner)}, could not be checked. {why}")
    trials = [
        tried.values(point)
        | {name: scores.get(name, math.nan) for name in _SCORES}
        | ({"fitness": float(fitness(scores)) if scores else math.nan} if fitness else {})
        for point, scores in tried.scores.items()
    ]
    if tried.errors:
        notes = [*notes, f"{len(tried.errors)} trials had no result. {min(tried.errors.values())}"]
    values = tried.values(winner)
    return Tuned(
        method, values, named["tuned"], of_winner, check, aim, trials, fitness, tuple(notes)
    )

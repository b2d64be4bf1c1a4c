"""The seven criteria together, and the overall verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from diagnostics import _settings
from diagnostics._peels.retrospective import Retrospective
from diagnostics._peels.retrospective import retrospective as peeled
from diagnostics._residuals.one_step import Residuals, residuals
from diagnostics._settings import Grading
from diagnostics._starts.restarts import StartValues, start_values
from diagnostics._verdict import criteria as judges
from diagnostics._verdict import guidance
from diagnostics._verdict.criteria import Criterion, Finding
from spm import Fit, InputError
from spm._common.display import Printable, frame, plain
from spm._common.names import keywords
from spm._common.progress import Progress

if TYPE_CHECKING:
    import pandas as pd


Overall: TypeAlias = Literal["accepted", "marginal", "rejected"]
BY_REVIEWER = "accepted by reviewer"


def _listed(label: str, criteria: Iterable[Criterion]) -> list[str]:
    names = [f"{criterion.number} ({criterion.name})" for criterion in criteria]
    noun = "criterion" if len(names) == 1 else "criteria"
    return [f"{label}: {noun} {', '.join(names)}."] if names else []


@dataclass(frozen=True, eq=False, repr=False)
class Acceptance(Printable):
    """The seven criteria and the diagnostics behind them, which are None for a failed fit.

    Attributes:
        fit: The one that was judged.
        criteria: Each `Criterion`, in order.
        residuals: Behind criterion 3.
        retrospective: Behind criterion 4.
        start_values: Behind criterion 7.
        grading: "graded" or "strict".
    """

    fit: Fit
    criteria: tuple[Criterion, ...]
    residuals: Residuals | None = None
    retrospective: Retrospective | None = None
    start_values: StartValues | None = None
    grading: Grading = "graded"

    def _overall(self, grades: Iterable[str | None]) -> Overall:
        found = set(grades)
        if "fail" in found or not self.fit.plausible:
            return "rejected"
        return "marginal" if "marginal" in found else "accepted"

    @property
    def verdict(self) -> Overall:
        """Rejected if a criterion fails or the fit is implausible; accepted if all seven pass.

        No reviewer's decision changes it: see `standing`.
        """
        return self._overall(criterion.verdict for criterion in self.criteria)

    @property
    def _open(self) -> list[Criterion]:
        """Those that neither pass nor are accepted."""
        return [c for c in self.criteria if c.verdict != "pass" and not c.accepted_because]

    @property
    def standing(self) -> str:
        """The verdict on the criteria that the reviewer has not accepted.

        It is "accepted by reviewer" if the decisions settle all that do not pass.
        """
        left = self._overall(criterion.verdict for criterion in self._open)
        return BY_REVIEWER if left == "accepted" and self.verdict != "accepted" else left

    @property
    def usable(self) -> bool:
        """Whether the fit is plausible, and every criterion passes or is accepted."""
        return self.standing in ("accepted", BY_REVIEWER)

    @property
    def review(self) -> str:
        """The reviewer's decisions with their reasons, to stand beside the advice; or nothing."""
        grades = {"pass": "which passes anyway", "marginal": "marginal", "fail": "failed"}
        return " ".join(
            f"The reviewer accepts criterion {c.number} ({c.name}, {grades[c.verdict]}):"
            f' "{c.accepted_because}".'
            for c in self.criteria
            if c.accepted_because
        )

    @property
    def reason(self) -> str:
        """The verdict's grounds, in a sentence or two."""
        if not self.fit.converged:
            return "The fit did not converge, so the other criteria could not be checked."
        words = [] if self.fit.plausible else ["The fit is implausible."]
        words += _listed("Failed", (c for c in self.criteria if c.verdict == "fail"))
        words += _listed("Marginal", (c for c in self.criteria if c.verdict == "marginal"))
        return " ".join(words) or "All seven criteria pass."

    @property
    def _readings(self) -> dict[str, Overall]:
        return {
            grading: self._overall(getattr(c, grading) or c.verdict for c in self.criteria)
            for grading in _settings.GRADINGS
        }

    @property
    def _other_reading(self) -> str:
        """How the grading that was not asked for differs; empty if it does not."""
        other = "strict" if self.grading == "graded" else "graded"
        differing = [c for c in self.criteria if c.graded != c.strict]
        if not differing:
            return ""
        grades = {"pass": "passes", "marginal": "is marginal", "fail": "fails"}
        listed = ", ".join(f"criterion {c.number} {grades[getattr(c, other)]}" for c in differing)
        name = "the strict reading of the guidance" if other == "strict" else "the three grades"
        return (
            f"By {name} the model is {self._readings[other]}: {listed}. The thresholds of the"
            " grades are spm-jax's own, not ICES's."
        )

    @property
    def _unsettled(self) -> str:
        """Why the reviewer's decisions do not make the advice usable, if they do not."""
        if not self.review or self.usable:
            return ""
        if self.fit.converged and not self.fit.plausible:
            return "No decision makes an implausible fit usable."
        return "".join(_listed("Neither passed nor accepted", self._open))

    def table(self) -> "pd.DataFrame":
        """A row for each criterion: its grade, its evidence, and what to try next."""
        columns = ["number", "name", "verdict", "evidence", "threshold"]
        columns += ["graded", "strict", "how_often", "next_step", "accepted_because"]
        return frame(
            [{key: getattr(criterion, key) for key in columns} for criterion in self.criteria],
            "number",
        )

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(
            {
                "verdict": self.verdict,
                "verdict_reason": self.reason,
                "grading": self.grading,
                "verdicts": self._readings,
                "standing": self.standing,
                "usable": self.usable,
                "review": self.review,
                "acceptance": self.criteria,
            }
        )

    @property
    def _grounds(self) -> str:
        """Of the standing."""
        words = [self.reason, self._unsettled]
        if self.standing != self.verdict:
            words.insert(0, f"Before the reviewer's decisions it is {self.verdict}.")
        return " ".join(filter(None, words))

    @property
    def _opening(self) -> str:
        return f"The model is {self.standing.replace(' by ', ' by the ').upper()}. {self._grounds}"

    def _lines(self, passing: bool = True) -> list[str]:
        """Each criterion, with what to do about it, and the doubts about the fit."""
        lines = []
        for c in self.criteria:
            if passing or c.verdict != "pass":
                lines.append(f"{c.number} {c.verdict.upper():8} {c.name}: {c.evidence}")
            if c in self._open and c.next_step:
                lines.append(f"  {c.how_often} Next: {c.next_step}")
        return [*lines, *filter(None, [self._other_reading]), *map(str, self.fit.flags)]

    def _parts(self) -> "list[str | pd.DataFrame]":
        return [self._opening, *filter(None, [self.review]), *self._lines()]


@keywords()
def check(
    fit: Fit,
    *,
    short_lived: bool = False,
    peels: int = 5,
    restarts: int = 30,
    seed: int = 0,
    grading: str = "graded",
    accept: Mapping[int, str] | None = None,
    peel_indices: Any = None,
    retrospective: Retrospective | None = None,
    progress: Progress | None = None,
) -> Acceptance:
    """Judge a fit by the seven ICES criteria. A criterion that cannot be checked never passes.

    Args:
        fit: From `spm.fit`.
        short_lived: Such a stock has wider limits for Mohn's rho, and none for its intervals.
        peels: Three or four are at best marginal, and fewer fail.
        restarts: With `seed`, those of `start_values`.
        grading: "graded" for three grades, or "strict" to read the guidance by the letter.
        accept: The reviewer's decisions: a reason for each of criteria 3 to 7 that is accepted,
            such as `{4: "rho comes from the revised 2019 survey"}`. They change no grade.
        peel_indices: Each peel's own indices, as in `diagnostics.retrospective`.
        retrospective: One of this fit to judge, in place of running one.
        progress: A function of the stage, the items done and their total.

    Returns:
        The verdict, with each criterion and its evidence. A failed fit is rejected.

    Raises:
        InputError: If a setting is impossible.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> diagnostics.check(fit).verdict
        'accepted'
    """
    if not isinstance(fit, Fit):
        raise InputError(f"check takes the result of spm.fit, not a {type(fit).__name__}.")
    short_lived, reading = _settings.short_lived(short_lived), _settings.grading(grading)
    peels, restarts = _settings.peels(peels), _settings.restarts(restarts)
    seed, reasons = _settings.seed(seed), _settings.decisions(accept)
    if retrospective is not None:
        if not isinstance(retrospective, Retrospective) or retrospective.base is not fit:
            raise InputError("retrospective must be a diagnostics.Retrospective of this very fit.")
        if peel_indices is not None or peels not in (5, len(retrospective.peels)):
            raise InputError(
                "A retrospective that is given leaves no use for peels or peel_indices."
            )
    findings = [judges.convergence(fit)]
    runs: tuple[Any, ...] = (None, None, None)
    if fit.converged:
        runs = (
            residuals(fit, progress=progress),
            retrospective or peeled(fit, peels, peel_indices=peel_indices, progress=progress),
            start_values(fit, restarts, seed=seed, progress=progress),
        )
        findings += [
            judges.variances(fit),
            judges.residuals(runs[0]),
            judges.retrospective(runs[1], short_lived),
            judges.production_curve(fit),
            judges.uncertainty(fit, short_lived),
            judges.start_values(runs[2]),
        ]
    else:
        findings += [Finding("fail", "Not checked, since the fit did not converge.", {})] * 6
    criteria = []
    for number, (name, finding) in enumerate(zip(judges.NAMES, findings, strict=True), 1):
        verdict = getattr(finding, reading)
        needs_guidance = verdict != "pass" and (fit.converged or number == 1)
        criteria.append(
            Criterion(
                number,
                name,
                verdict,
                finding.evidence,
                judges.threshold(number, short_lived, reading),
                finding.values,
                finding.graded,
                finding.strict,
                guidance.how_often(number, verdict, reading) if needs_guidance else "",
                guidance.next_step(number, fit, *runs) if needs_guidance else "",
                reasons.get(number, ""),
            )
        )
    return Acceptance(fit, tuple(criteria), runs[0], runs[1], runs[2], reading)

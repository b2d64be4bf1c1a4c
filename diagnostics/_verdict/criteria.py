"""The seven criteria for accepting an assessment (ICES 2022, technical guidance 16.4.11)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from diagnostics._peels.retrospective import QUANTITIES, Retrospective
from diagnostics._residuals.one_step import TESTS, Residuals
from diagnostics._settings import Grading
from diagnostics._starts.optima import RIVAL_WITHIN
from diagnostics._starts.restarts import StartValues
from spm import Fit
from spm._common.display import figure, plain
from spm._engine.search import CONVERGED_GRADIENT
from spm._laplace.optima import SAME_ERRORS, SAME_SHARE
from spm._shared.fits import last_fishing
from spm._shared.posterior import CURVE_LIMITS

Verdict: TypeAlias = Literal["pass", "marginal", "fail"]

NAMES = (
    "convergence",
    "variances",
    "residuals",
    "retrospective",
    "production curve",
    "uncertainty",
    "start values",
)
LABELS = {"BBmsy": "B/Bmsy", "FFmsy": "F/Fmsy"}
_PEELS, _FEWEST_PEELS = 5, 3
RHO_RANGE = {
    False: (-0.15, 0.20),
    True: (-0.22, 0.30),
}  # by short-lived (Hurtado-Ferro et al. 2015)


@dataclass(frozen=True)
class Criterion:
    """A verdict, with its `evidence` and `threshold` in words and the `values` behind them.

    Attributes:
        number: From 1 to 7.
        name: In a few words.
        verdict: Its grade.
        evidence: What was found, in words.
        threshold: What it is held to, in words.
        values: The figures behind it.
        graded: With `strict`, the verdict by each reading. `verdict` is the one that was asked for.
        how_often: Unless it passes, how often correct models do no better.
        next_step: Unless it passes, what to try.
        accepted_because: The reviewer's reason for accepting it, if one was given.
    """

    number: int
    name: str
    verdict: Verdict
    evidence: str
    threshold: str
    values: Mapping[str, Any] = field(default_factory=dict)
    graded: Verdict | None = None
    strict: Verdict | None = None
    how_often: str = ""
    next_step: str = ""
    accepted_because: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain(vars(self))


def threshold(number: int, short_lived: bool, grading: Grading) -> str:
    low, high = RHO_RANGE[short_lived]
    in_range = f"both rho lie from {low:.2f} to {high:.2f}"
    graded = {
        1: (
            f"Every derivative is below {CONVERGED_GRADIENT}, the optimum is within 0.001 standard"
            " errors, and the Hessian is positive definite."
        ),
        2: "Every standard error is finite, those of derived quantities too.",
        3: (
            "Every test ran, and none has p ≤ 0.05. Fails if the smallest p is at most 0.05 over"
            " the number of tests."
        ),
        4: (
            f"{_PEELS} peels converge, {in_range}, and at most half end outside the base run's 95%"
            f" intervals. Fails with under {_FEWEST_PEELS} peels, a rho beyond twice that range, or"
            " a rho out of range while over half end outside."
        ),
        5: "Bmsy/K lies from 0.1 to 0.9.",
        6: (
            "The 95% intervals of the last B/Bmsy and F/Fmsy span at most a factor of 10. Marginal"
            " if their ends lie in neighbouring powers of ten."
        ),
        7: (
            "A restart converges, and no other plausible optimum has an objective under the base"
            f" fit's plus {RIVAL_WITHIN:g}."
        ),
    }
    strict = {
        3: "No test has p ≤ 0.05. Marginal if none has p ≤ 0.01.",
        4: f"{_PEELS} peels converge and end inside the base run's 95% intervals, and {in_range}.",
        7: (
            f"Every converged refit reaches the same estimates, within {SAME_SHARE:.0%} or"
            f" {SAME_ERRORS} standard errors."
        ),
    }
    if short_lived:
        graded[6] += " Waived for a short-lived stock."
    return strict.get(number, graded[number]) if grading == "strict" else graded[number]


class Finding(NamedTuple):
    graded: Verdict
    evidence: str
    values: dict[str, Any]
    by_the_letter: Verdict | None = None  # for the criteria that have a stricter reading

    @property
    def strict(self) -> Verdict:
        return self.by_the_letter or self.graded


def convergence(fit: Fit) -> Finding:
    values = {"status": fit.status.code, "largest_gradient": fit.largest_gradient}
    if not fit.converged:
        return Finding("fail", str(fit.status), values)
    return Finding(
        "pass",
        (
            f"The largest derivative is {fit.largest_gradient:.1e}, and the Hessian is positive"
            " definite."
        ),
        values,
    )


def variances(fit: Fit) -> Finding:
    # A parameter that has run to an edge has a standard error of thousands, and no finite interval.
    bad = [name for name, value in fit.estimates.items() if not math.isfinite(value.upper)]
    bad += [
        name
        for name in ("B", "F", *QUANTITIES)
        if not np.isfinite(fit.trajectory(name).upper).all()
    ]
    if bad:
        evidence = f"There is no finite interval for {', '.join(bad)}."
        return Finding("fail", evidence, {"not_finite": bad})
    name, widest = max(fit.estimates.items(), key=lambda item: item[1].log_sd)
    return Finding(
        "pass",
        f"All are finite. The largest, on the log scale, is {figure(widest.log_sd, 3)} for {name}.",
        {"not_finite": []},
    )


def residuals(found: Residuals) -> Finding:
    tests = [
        (getattr(series, test), f"{label} of {series.name}")
        for series in found.series.values()
        for test, label in TESTS.items()
    ]
    ran = sorted((p, label) for p, label in tests if not math.isnan(p))
    missing = [label for p, label in tests if math.isnan(p)]
    lost = sum(int(np.isnan(series.value).sum()) for series in found.series.values())
    values = {
        "smallest_p": ran[0][0] if ran else math.nan,
        "tests_run": len(ran),
        "tests_not_run": missing,
        "residuals_not_computed": lost,
    }
    if not ran:
        return Finding("fail", "No test could run: too few residuals could be computed.", values)
    significant = [f"{label} (p = {p:.2g})" for p, label in ran if p <= 0.05]
    words = [
        f"Significant: {', '.join(significant)}."
        if significant
        else f"The smallest p is {ran[0][0]:.2g}, for {ran[0][1]}."
    ]
    words += [f"Too few residuals to test {', '.join(missing)}."] if missing else []
    words += [f"{lost} of the residuals could not be computed."] if lost else []
    verdict: Verdict = "marginal" if significant or missing or lost else "pass"
    smallest = ran[0][0]
    graded = "fail" if smallest <= 0.05 / len(ran) else verdict
    return Finding(graded, " ".join(words), values, "fail" if smallest <= 0.01 else verdict)


def _graded_pattern(rho: float, outside: int, peels: int, short_lived: bool) -> Verdict:
    """For one quantity, of which `outside` of the converged `peels` end outside its interval."""
    low, high = RHO_RANGE[short_lived]
    in_range, mostly_inside = low <= rho <= high, outside <= peels / 2
    if not 2 * low <= rho <= 2 * high or not (in_range or mostly_inside):
        return "fail"
    return "pass" if in_range and mostly_inside else "marginal"


def _number_of_peels(found: Retrospective, done: int) -> list[str]:
    words, years = [], [peel.years for peel in found.peels]
    if years[-1] > len(years):
        words.append(
            f"Some years have no data, so the peels take off {', '.join(map(str, years))} years."
        )
    if len(years) < _FEWEST_PEELS:
        words.append(f"The criterion needs {_PEELS} peels.")
    elif len(years) < _PEELS:
        words.append(
            f"{len(years)} peels were chosen where the guidance asks for {_PEELS}, so this is at"
            " best marginal."
        )
    elif done < _PEELS:
        words.append(f"A pass needs {_PEELS} that converge.")
    return words


def retrospective(found: Retrospective, short_lived: bool) -> Finding:
    low, high = RHO_RANGE[short_lived]
    done, rho = sum(peel.converged for peel in found.peels), found.rho
    outside = {
        name: [row["peel"] for row in found._rows if row[f"inside_{name}"] is False]
        for name in QUANTITIES
    }
    words = [f"{done} of {len(found.peels)} peels converged."]
    if done:
        b, f = ("undefined" if math.isnan(value) else f"{value:.2f}" for value in rho.values())
        words.insert(0, f"Mohn's rho is {b} for B/Bmsy and {f} for F/Fmsy.")
        words += [
            f"{len(peels)} of them end{'s' if len(peels) == 1 else ''} outside the base run's"
            f" interval of {LABELS[name]}."
            for name, peels in outside.items()
            if peels
        ] or ["They end inside the base run's intervals."]
    words += [*_number_of_peels(found, done), *found.notes]

    grades = [_graded_pattern(rho[n], len(outside[n]), done, short_lived) for n in QUANTITIES]
    graded: Verdict = "marginal"
    if done < _FEWEST_PEELS or "fail" in grades:
        graded = "fail"
    elif done >= _PEELS and "marginal" not in grades:
        graded = "pass"
    any_outside = sorted({peel for peels in outside.values() for peel in peels})
    flawless = (
        done == len(found.peels) >= _PEELS
        and not any_outside
        and all(low <= value <= high for value in rho.values())
    )
    values = {f"rho_{name}": value for name, value in rho.items()} | {
        "peels_converged": done,
        "peels_outside": [f"peel {peel}" for peel in any_outside],
    }
    return Finding(graded, " ".join(words), values, "pass" if flawless else "fail")


def production_curve(fit: Fit) -> Finding:
    ratio, n = fit.estimates["BmsyB0"].estimate, fit.estimates["n"].estimate
    return Finding(
        "pass" if CURVE_LIMITS[0] <= ratio <= CURVE_LIMITS[1] else "fail",
        f"Bmsy/K is {ratio:.3g}, with n = {n:.3g}.",
        {"BmsyB0": ratio},
    )


def uncertainty(fit: Fit, short_lived: bool) -> Finding:
    last = {"BBmsy": fit.estimates["BBmsy_last"], "FFmsy": last_fishing(fit)}
    noise = {name: value.estimate for name, value in fit.estimates.items() if name.startswith("sd")}
    if not all(value.lower > 0 and math.isfinite(value.upper) for value in last.values()):
        return Finding("fail", "The last B/Bmsy or F/Fmsy has no finite interval.", noise)
    spans = {name: value.upper / value.lower for name, value in last.items()}
    orders = max(
        math.floor(math.log10(value.upper)) - math.floor(math.log10(value.lower))
        for value in last.values()
    )
    verdict: Verdict = (
        "pass"
        if short_lived or max(spans.values()) <= 10
        else "marginal"
        if orders <= 1
        else "fail"
    )
    words = [
        f"{LABELS[name]} runs from {figure(value.lower, 3)} to {figure(value.upper, 3)}, a factor"
        f" of {figure(spans[name], 3)}."
        for name, value in last.items()
    ]
    words.append(
        "Standard deviations: "
        + ", ".join(f"{name} {value:.2g}" for name, value in noise.items())
        + "."
    )
    values = {f"span_{name}": span for name, span in spans.items()} | noise
    return Finding(verdict, " ".join(words), values)


def start_values(found: StartValues) -> Finding:
    done, same = found.n_converged, found.n_same
    words = [f"{done} of {len(found.restarts)} restarts converged"]
    if not done:
        words[0] += "."
    elif same == done:
        words[0] += ", all to the base fit's estimates."
    else:
        words[0] += f", {done - same} of them to other estimates."
    for optimum in found.optima:
        r, n = (figure(optimum.fit.estimates[name].estimate, 3) for name in ("r", "n"))
        words.append(
            f"Another optimum has r = {r}, n = {n} and an objective {optimum.difference:+.3g} from"
            f" the base fit's, and {'counts' if optimum.counts else 'does not count'}."
            f" {optimum.why}"
        )
    values = {"restarts": len(found.restarts), "converged": done, "same": same}
    values |= {"other_optima": len(found.optima), "rivals": len(found.rivals)}
    return Finding(
        "pass" if done and not found.rivals else "fail",
        " ".join(words),
        values,
        "pass" if done and same == done and not found.optima else "fail",
    )

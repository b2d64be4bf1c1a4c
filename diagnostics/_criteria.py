"""The seven criteria for accepting an assessment (ICES 2022, technical guidance 16.4.11)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from diagnostics._residuals import TESTS, Residuals
from diagnostics._restarts import SAME_ERRORS, SAME_SHARE, StartValues
from diagnostics._retrospective import QUANTITIES, Retrospective
from spm import Fit
from spm._display import figure, plain
from spm._engine.search import CONVERGED_GRADIENT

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
_LABELS = {"BBmsy": "B/Bmsy", "FFmsy": "F/Fmsy"}
_PEELS = 5
_RHO = {False: (-0.15, 0.20), True: (-0.22, 0.30)}  # by short-lived (Hurtado-Ferro et al. 2015)


@dataclass(frozen=True)
class Criterion:
    """A verdict, with its `evidence` and `threshold` in words and the `values` behind them."""

    number: int
    name: str
    verdict: Verdict
    evidence: str
    threshold: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))


def threshold(number: int, short_lived: bool) -> str:
    low, high = _RHO[short_lived]
    return (
        (
            f"Every derivative is below {CONVERGED_GRADIENT}, the optimum is within 0.001 standard"
            " errors, and the Hessian is positive definite."
        ),
        "Every standard error is finite, those of derived quantities too.",
        "No test has p ≤ 0.05. Marginal if none has p ≤ 0.01.",
        (
            f"{_PEELS} peels converge and end inside the base run's 95% intervals, and both rho lie"
            f" from {low:.2f} to {high:.2f}."
        ),
        "Bmsy/K lies from 0.1 to 0.9.",
        "The 95% intervals of the last B/Bmsy and F/Fmsy span at most a factor of 10. Marginal if"
        " their ends lie in neighbouring powers of ten."
        + (" Waived for a short-lived stock." if short_lived else ""),
        (
            f"Every converged refit reaches the same estimates, within {SAME_SHARE:.0%} or"
            f" {SAME_ERRORS} standard errors."
        ),
    )[number - 1]


Finding: TypeAlias = tuple[Verdict, str, dict[str, Any]]


def convergence(fit: Fit) -> Finding:
    values = {"status": fit.status.code, "largest_gradient": fit.largest_gradient}
    if not fit.converged:
        return "fail", str(fit.status), values
    return (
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
        return "fail", f"There is no finite interval for {', '.join(bad)}.", {"not_finite": bad}
    name, widest = max(fit.estimates.items(), key=lambda item: item[1].log_sd)
    return (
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
        "tests_not_run": missing,
        "residuals_not_computed": lost,
    }
    if not ran:
        return "fail", "No test could run: too few residuals could be computed.", values
    significant = [f"{label} (p = {p:.2g})" for p, label in ran if p <= 0.05]
    words = [
        f"Significant: {', '.join(significant)}."
        if significant
        else f"The smallest p is {ran[0][0]:.2g}, for {ran[0][1]}."
    ]
    words += [f"Too few residuals to test {', '.join(missing)}."] if missing else []
    words += [f"{lost} of the residuals could not be computed."] if lost else []
    verdict: Verdict = "marginal" if significant or missing or lost else "pass"
    return "fail" if ran[0][0] <= 0.01 else verdict, " ".join(words), values


def retrospective(found: Retrospective, short_lived: bool) -> Finding:
    low, high = _RHO[short_lived]
    done, rho = sum(peel.converged for peel in found.peels), found.rho
    outside = [
        f"peel {row['peel']}"
        for row in found._rows
        if any(row[f"inside_{name}"] is False for name in QUANTITIES)
    ]
    words = [f"{done} of {len(found.peels)} peels converged."]
    if done:
        b, f = ("undefined" if math.isnan(value) else f"{value:.2f}" for value in rho.values())
        words.insert(0, f"Mohn's rho is {b} for B/Bmsy and {f} for F/Fmsy.")
        words.append(
            f"Outside the base run's intervals at their end: {', '.join(outside)}."
            if outside
            else "They end inside the base run's intervals."
        )
    if len(found.peels) < _PEELS:
        words.append(f"The criterion needs {_PEELS} peels.")
    sound = (
        done == len(found.peels) >= _PEELS
        and not outside
        and all(low <= value <= high for value in rho.values())
    )
    values = {f"rho_{name}": value for name, value in rho.items()} | {
        "peels_converged": done,
        "peels_outside": outside,
    }
    return "pass" if sound else "fail", " ".join(words), values


def production_curve(fit: Fit) -> Finding:
    ratio, n = fit.estimates["BmsyB0"].estimate, fit.estimates["n"].estimate
    return (
        "pass" if 0.1 <= ratio <= 0.9 else "fail",
        f"Bmsy/K is {ratio:.3g}, with n = {n:.3g}.",
        {"BmsyB0": ratio},
    )


def uncertainty(fit: Fit, short_lived: bool) -> Finding:
    last = {"BBmsy": fit.estimates["BBmsy_last"], "FFmsy": fit._fishing_status}
    noise = {name: value.estimate for name, value in fit.estimates.items() if name.startswith("sd")}
    if not all(value.lower > 0 and math.isfinite(value.upper) for value in last.values()):
        return "fail", "The last B/Bmsy or F/Fmsy has no finite interval.", noise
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
        f"{_LABELS[name]} runs from {figure(value.lower, 3)} to {figure(value.upper, 3)}, a factor"
        f" of {figure(spans[name], 3)}."
        for name, value in last.items()
    ]
    words.append(
        "Standard deviations: "
        + ", ".join(f"{name} {value:.2g}" for name, value in noise.items())
        + "."
    )
    return verdict, " ".join(words), {f"span_{name}": span for name, span in spans.items()} | noise


def start_values(found: StartValues) -> Finding:
    done, same = found.n_converged, found.n_same
    words = f"{done} of {len(found.restarts)} restarts converged"
    others = [
        run.objective - found.base.objective
        for run in found.restarts
        if run.converged and not run.same
    ]
    if not done:
        words += "."
    elif not others:
        words += ", all to the same estimates."
    else:
        words += (
            f", {len(others)} of them to other estimates; the lowest of those objectives is"
            f" {min(others):+.3g} from the base fit's."
        )
    absurd = sum(run.converged and not run.same and not run.plausible for run in found.restarts)
    if absurd:
        words += (
            f" Implausible among those: {absurd}. A prior on r or on bkfrac would rule such optima"
            " out."
        )
    if found.better:
        start = ", ".join(f"{name}={value:.4g}" for name, value in found.better.estimates.items())
        words += (
            " The base fit is not the best optimum: to see that one, refit with the start values"
            f" {start}."
        )
    values = {"restarts": len(found.restarts), "converged": done, "same": same}
    return "pass" if done and not others else "fail", words, values

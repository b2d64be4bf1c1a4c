"""One whole assessment."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import hcr
import spm
from assessment._origin import describe_file
from assessment._single import plan
from assessment._single.plan import Rule
from diagnostics._peels.own_indices import read as read_peel_indices
from forecast._shared.timing import timing
from hcr import Scenario
from hcr._shared.scenarios import TIMING, given_fields
from spm import InputError
from spm._common.names import keywords
from spm._common.progress import Progress, tracked
from spm._shared.model import checked_grid

if TYPE_CHECKING:
    from assessment._single.result import Assessment


def _read(source: Any, model: spm.Model | None) -> tuple[spm.Input, dict[str, str]]:
    if not isinstance(model, spm.Model | None):
        raise InputError(f"The model must be a spm.Model, not a {type(model).__name__}.")
    if isinstance(source, spm.Stock):
        return spm.Input(source, model or spm.Model()), {}
    found = source if isinstance(source, spm.Input) else spm.read_input(source)
    if model is not None and found.model not in (spm.Model(), model):
        raise InputError(
            "The input has model settings of its own, which `model` would override. To do that,"
            " read it with spm.read_input and pass its stock."
        )
    origin = describe_file(source) if isinstance(source, str | os.PathLike) else {}
    return dataclasses.replace(found, model=model or found.model), origin


@keywords(stock="source")
def assess(
    source: "spm.Stock | spm.Input | str | os.PathLike[str]",
    model: spm.Model | None = None,
    *,
    rule: Rule = hcr.ICES_2025,
    scenarios: Sequence[Rule] | None = None,
    interval: Sequence[float] | None = None,
    report_at: float | None = None,
    intermediate_catch: float | Sequence[float] | None = None,
    intermediate_sd_factor: float | None = None,
    short_lived: bool = False,
    peels: int = 5,
    restarts: int = 30,
    seed: int = 0,
    grading: str = "graded",
    accept: Mapping[int, str] | None = None,
    peel_indices: Any = None,
    retro_test: bool | int = False,
    posterior: bool | Mapping[str, Any] = False,
    progress: Progress | None = None,
) -> "Assessment":
    """Fit a stock, judge the seven criteria, and work out the advice and the catch scenarios.

    Args:
        source: A stock, an input, or any files that `spm.read_input` reads. Also named `stock`.
        model: By default the file's, or else `spm.Model()`.
        rule: The rule for the advice: a `hcr.Scenario`, a rule's name, or a dictionary of fields.
        scenarios: For the table of catch scenarios, in place of the usual seven.
        interval: With `report_at`, `intermediate_catch` and `intermediate_sd_factor`, the timing of
            every scenario that has no interval of its own. See `hcr.Scenario`.
        short_lived: With `peels`, `restarts`, `seed`, `grading` and `accept`, passed to
            `diagnostics.check`. `accept` has the reviewer's reason for each accepted criterion.
        peel_indices: Each peel's own indices, as in `diagnostics.retrospective`.
        retro_test: Whether to run `diagnostics.retrospective_test`; or its number of replicates.
        posterior: Whether to sample the posterior too, and set its advice beside the fit's; or the
            keywords of `spm.sample`.
        progress: Called with the stage, the items done, and their total.

    Returns:
        All of that, ready to `write` as a report. A fit that fails is returned as rejected.

    Raises:
        InputError: If the data cannot be read, or a setting is impossible.

    Example:
        >>> import assessment, spm
        >>> result = assessment.assess(spm.example("simulated"))
        >>> result.verdict
        'accepted'
    """
    given, origin = _read(source, model)
    if interval is None:
        interval, report_at = given.interval, given.report_at if report_at is None else report_at
    shared = given_fields(
        Scenario(
            "timing of the assessment",
            interval=interval,
            report_at=report_at,
            intermediate_catch=intermediate_catch,
            intermediate_sd_factor=intermediate_sd_factor,
        )
    )
    main, beside, listed = plan.timed_scenarios(rule, scenarios, shared)
    # A mistyped step or timing is refused before the slow work.
    checked_grid(given.stock, given.model)
    for scenario in (main, *listed):
        timing(given.stock, given.model.step, *(getattr(scenario, name) for name in TIMING))
    checks = plan.checks(short_lived, peels, restarts, seed, grading, accept)
    rho_replicates = plan.rho_replicates(retro_test)
    if peel_indices is not None:
        if rho_replicates:
            raise InputError("The test of rho cannot simulate peel_indices. Leave out one of them.")
        checks["peel_indices"] = read_peel_indices(peel_indices)
    sampling = plan.sampling(posterior, checks["seed"])

    import diagnostics  # only now, since these bring JAX
    from assessment._single import posterior as of_posterior
    from assessment._single.result import Assessment

    (fit,) = (spm.fit(given.stock, given.model) for _ in tracked([None], "fit", progress))
    acceptance = diagnostics.check(fit, **checks, progress=progress)
    hindcast = diagnostics.hindcast(fit, peels, progress=progress) if fit.converged else None
    retro, rho_test = acceptance.retrospective, None
    if rho_replicates and retro and any(peel.converged for peel in retro.peels):
        rho_test = diagnostics.retrospective_test(
            retro, rho_replicates, seed=checks["seed"], progress=progress
        )
    wanted = list(dict.fromkeys([main, beside, *listed])) if fit.converged else []
    outcomes = of_posterior.outcomes(fit, wanted, acceptance, "scenarios", progress)
    drawn = None
    if sampling and fit.converged:
        draws = spm.sample(fit, **sampling, progress=progress or False)
        drawn = of_posterior.work_out(draws, wanted, acceptance, progress)
    checks |= {"retro_test": rho_replicates} if rho_replicates else {}
    checks |= {"posterior": sampling} if sampling else {}
    listing = (main, beside, tuple(listed), outcomes)
    more = (drawn, rho_test, given.saved_objective)
    return Assessment(fit, acceptance, hindcast, *listing, checks, origin, *more)

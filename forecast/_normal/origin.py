"""Where a projection starts: the fit, updated by an intermediate catch if there is one."""

import functools
from typing import NamedTuple

import numpy as np

import spm
from forecast._engine import linearised
from forecast._engine.linearised import Origin
from forecast._normal.catches import deep_cuts, with_assumed
from forecast._supply import overdraft
from forecast._timing import Assumed
from spm import Fit, ResultError
from spm._common.display import figure, period
from spm._common.periods import in_words
from spm._laplace import refit
from spm._shared.data import end_of
from spm._shared.fits import delta_of, grid_of, outcome_of, setup_of

_CLOSE_FIT = 0.05  # of an assumed catch
_BEYOND_DOUBT = 1.5  # times the biomass and the highest production


class Start(NamedTuple):
    origin: Origin
    point: int  # its grid point
    updated: Fit | None = None  # the fit with the intermediate catch
    notes: tuple[str, ...] = ()


def of_fit(fit: Fit) -> Start:
    setup, outcome = setup_of(fit), outcome_of(fit)
    origin, point = (
        linearised.origin(setup.problem, setup.parameters.free, outcome),
        setup.length - 1,
    )
    if setup.seasons > 1:
        value, covariance, sensitivity = delta_of(fit).states
        origin = origin._replace(
            states=np.array([x[point] for x in value]),
            covariance=np.array([[entry[point] for entry in row] for row in covariance]),
            sensitivity=np.array([slopes[:, point] for slopes in sensitivity]),
        )
    return Start(origin, point)


def _refuse_impossible(fit: Fit, assumed: tuple[Assumed, ...]) -> None:
    """As an observation, a catch far above the stock would be fitted as another one."""
    point = grid_of(fit).nearest(end_of(fit.stock.catch)).clip(max=setup_of(fit).length - 1)
    biomass, production = (delta_of(fit).state(name, int(point)) for name in ("B", "m"))
    total = 0.0
    for _, end, catch in assumed:
        total += catch
        grown = production.estimate * (end - end_of(fit.stock.catch))
        if total > max(_BEYOND_DOUBT * (biomass.estimate + grown), biomass.upper + grown):
            raise ResultError(
                f"The stock cannot supply an intermediate catch of {figure(total)}"
                f" {period(end_of(fit.stock.catch), end)}: its biomass is"
                f" {figure(biomass.estimate, 3)}, and its production at most"
                f" {figure(production.estimate, 3)} a year. Check the units, or give a smaller"
                " catch."
            )


def _misfits(updated: Fit, assumed: tuple[Assumed, ...]) -> list[str]:
    grid, notes = grid_of(updated), []
    biomass = updated.trajectory("B").estimate
    caught = (
        updated.trajectory("catch_rate").estimate * setup_of(updated).problem.step[: len(biomass)]
    )
    for start, end, catch in assumed:
        first, after = map(int, grid.steps(start, end))
        fitted = caught[first:after].sum()
        if catch and catch - fitted + overdraft(biomass, caught, (first, after)) > 0:
            notes.append(
                f"The intermediate catch of {figure(catch, 6)} {period(start, end)} is more than"
                " the stock's biomass and production together, so it cannot be taken."
            )
        if catch and abs(fitted / catch - 1) > _CLOSE_FIT:
            notes.append(
                f"The model takes {figure(fitted)} {period(start, end)}, not the assumed"
                f" {figure(catch, 6)}, as it reads that catch with the error of the others. A small"
                " intermediate_sd_factor, such as 0.1, holds it closer."
            )
    return notes


@functools.lru_cache(maxsize=4)  # the scenarios of one assessment share it
def after_catch(fit: Fit, assumed: tuple[Assumed, ...], sd_factor: float) -> Start:
    """The states and Σ taken again, at the fitted parameters, with the intermediate catches."""
    _refuse_impossible(fit, assumed)
    stock, model = with_assumed(fit, assumed, sd_factor, cuts=True)
    updated = refit.with_later_catches(fit, stock, model)
    if updated is None:
        catches = ", ".join(figure(one.catch) for one in assumed)
        raise ResultError(
            f"No path of the stock fits an intermediate catch of {catches}. Check its units, give"
            " one nearer the last catch, or add it to the data and fit again."
        )
    notes = []
    if stepped := deep_cuts(fit, assumed):
        notes.append(
            f"The catch {in_words(tuple(stepped))} falls by far more than is usual in a year, and"
            " is partly read as a step in F rather than as a fall in the biomass."
        )
    if updated.held_up:
        notes.append(
            "The intermediate catch is far from what the fit expects, and the parameters are not"
            " refitted to it. Consider adding it to the data and fitting again."
        )
    notes = [*_misfits(updated.fit, assumed), *notes]
    return of_fit(updated.fit)._replace(updated=updated.fit, notes=tuple(notes))


@functools.lru_cache(maxsize=4)
def refitted(fit: Fit, assumed: tuple[Assumed, ...], sd_factor: float) -> Fit:
    """A whole new fit, with the intermediate catches among the data."""
    return spm.fit(*with_assumed(fit, assumed, sd_factor, cuts=False))

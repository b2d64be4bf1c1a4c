"""Searches over a procedure's parameters."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mse._evaluation import Given, as_procedure
from mse._results import statistics
from mse._runner import Runner
from mse._settings import choice
from mse._simulation import Simulation
from mse._tuning.candidates import Candidates, Point
from mse._tuning.result import Aim, Fitness, Tuned, concluded
from spm import InputError, ResultError
from spm._common.errors import count, unknown

_RUNNING = ("workers", "client", "backend", "chunk_size", "checkpoint", "progress")
_WORST = 1e9  # the cost of a trial that has no result
_MOST_POPULATION, _MOST_GENERATIONS = 10_000, 10_000
Terms = Mapping[str, Sequence[int]] | None


def search_size(population: Any = 4, generations: Any = 1, patience: Any = 1) -> tuple[int, int]:
    size = count(population, "population", least=4, most=_MOST_POPULATION)
    rounds = count(generations, "generations", most=_MOST_GENERATIONS)
    count(patience, "patience", most=_MOST_GENERATIONS)
    return size, rounds


def _runner(simulation: Simulation, running: Mapping[str, Any]) -> Runner:
    for name in running.keys() - _RUNNING:
        raise unknown("setting", name, _RUNNING)
    return Runner(simulation, **running)


def _goal(aim: Aim) -> str:
    return "the limit less the margin" if aim.margin else "the limit"


def tune_to_risk(
    simulation: Simulation,
    procedure: Given,
    parameter: str,
    bounds: Sequence[float],
    *,
    limit: float = 0.05,
    risk: str = "risk1",
    term: str = "all",
    terms: Terms = None,
    margin: float = 0.0,
    **running: Any,
) -> Tuned:
    """The boldest value of one parameter that holds the risk to a limit, found by bisection.

    The risk must rise or fall steadily between the bounds. The winner is checked on fresh random
    numbers, those of the next seed.

    Args:
        simulation: The operating model, with the replicates and years.
        procedure: The one to tune.
        parameter: A setting of the procedure, such as "multiplier", "fractile" or "f_cap".
        bounds: Its lowest and highest value, and if you wish the step between the values tried.
        limit: The highest risk that is accepted.
        risk: "risk1", "risk2" or "risk3",
        term: in this one of `terms`, which are those of `evaluate`.
        margin: The search holds the risk this far under the limit, so that it holds on fresh
            numbers too. Two or three Monte Carlo errors will do.
        **running: `workers`, `client`, `checkpoint`, `progress` and so on, as in `evaluate`.

    Returns:
        The winner, every trial, and the `verdict` of that check.

    Raises:
        InputError: If a setting is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> rule = mse.Empirical("chr")
        >>> tuned = mse.tune_to_risk(simulation, rule, "multiplier", (0.1, 2), term="long")
    """
    runner = _runner(simulation, running)
    aim = Aim.of(simulation.years, risk, limit, term, terms, margin)
    tried = Candidates(runner, simulation, as_procedure(procedure), {parameter: bounds}, aim.years)
    last, size = tried.grids[0].last, simulation.replicates
    runs = 3 + (last - 1).bit_length()  # both ends, the halvings, and the check

    def progress(before: int) -> Callable[[int, int], None]:
        return lambda done, _: runner.report("replicates", before * size + done, runs * size)

    def risk_at(place: int) -> float:
        tried.score([(place,)], progress(len(tried.scores)))
        if why := tried.errors.get((place,)):
            raise ResultError(f"The trial of {tried.values((place,))} has no result. {why}")
        return tried.scores[place,][risk]

    with runner:
        ends, notes = {0: risk_at(0), last: risk_at(last)}, []
        safe, bold = sorted(ends, key=lambda end: (ends[end], tried.scores[end,]["catch_over_msy"]))
        if ends[safe] > aim.target:
            notes.append(
                f"Neither bound of {parameter} holds the risk to {_goal(aim)}; this is the safer."
                " Widen the bounds, or judge a later term if the stock starts below Blim."
            )
        elif ends[bold] <= aim.target:
            safe = bold
            notes.append(f"Both bounds of {parameter} hold the risk. A bolder value may do so too.")
        else:
            while abs(safe - bold) > 1:
                middle = (safe + bold) // 2
                safe, bold = (middle, bold) if risk_at(middle) <= aim.target else (safe, middle)
        yields = {
            point: scores["catch_over_msy"]
            for point, scores in tried.scores.items()
            if scores[risk] <= aim.target
        }
        if yields and max(yields.values()) > 1.01 * yields[safe,]:
            better = tried.values(max(yields, key=yields.__getitem__))[parameter]
            notes.append(f"{parameter} = {better:g} holds the risk too, with a higher yield.")
        return concluded("risk", tried, (safe,), aim, notes, progress(runs - 1))


def _evolve(
    tried: Candidates,
    costs: Callable[[Mapping[str, float]], tuple[float, ...]],
    objectives: int,
    population: int,
    generations: int,
    patience: int | None,
) -> list[str]:
    """Run pymoo's genetic algorithm, or NSGA-II for two costs. Returns any notes."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    tops, total = np.array([grid.last for grid in tried.grids]), population * generations
    whole = {"vtype": float, "repair": RoundingRepair()}
    algorithm = (GA if objectives == 1 else NSGA2)(
        pop_size=population,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=0.9, eta=3, **whole),
        mutation=PM(prob=0.9, eta=5, **whole),
    )
    problem = Problem(n_var=len(tops), n_obj=objectives, xl=0 * tops, xu=tops, vtype=int)
    algorithm.setup(problem, termination=("n_gen", generations), seed=tried.simulation.seed)
    best, stale = math.inf, 0
    for generation in range(generations):
        tried.runner.report("trials", generation * population, total)
        if len(tried.scores) == math.prod((tops + 1).tolist()):
            return []
        if (offspring := algorithm.ask()) is None:  # nothing new can be bred
            return []
        points = [tuple(map(int, row)) for row in offspring.get("X")]
        tried.score(points, None)
        if len(tried.errors) == len(tried.scores):
            raise ResultError(f"No trial has a result. {min(tried.errors.values())}")
        scores = [tried.scores[point] for point in points]
        found = np.array([costs(score) if score else (_WORST,) * objectives for score in scores])
        offspring.set("F", np.where(np.isfinite(found), found, _WORST))
        algorithm.tell(infills=offspring)
        lowest = offspring.get("F").min()
        best, stale = (lowest, 0) if lowest < best else (best, stale + 1)
        if patience and stale >= patience:
            return []
    ended = f"The search ended at its limit of {generations} generations. More may do better."
    return [ended] if patience else []


def _at_bounds(tried: Candidates, winner: Point) -> list[str]:
    names = [
        grid.name
        for grid, at in zip(tried.grids, winner, strict=True)
        if at in (0, grid.last) and not grid.whole
    ]
    return [f"The winner is at a bound of {' and '.join(names)}."] if names else []


def optimise(
    simulation: Simulation,
    procedure: Given,
    parameters: Mapping[str, Sequence[float]],
    *,
    fitness: str | Fitness = "msy_pa",
    population: int = 100,
    generations: int = 100,
    patience: int = 10,
    limit: float = 0.05,
    risk: str = "risk1",
    term: str = "all",
    terms: Terms = None,
    margin: float = 0.0,
    **running: Any,
) -> Tuned:
    """The parameters with the highest fitness, found by a genetic algorithm.

    Args:
        simulation: The operating model, with the replicates and years.
        procedure: The one to tune.
        parameters: The bounds of each setting, as in `tune_to_risk`, which has the rest too.
        fitness: One of `Run.fitness`, or a function of a dictionary with the three risks,
            ssb_over_bmsy, catch_over_msy and catch_variability.
        population: The trials in each generation.
        generations: At most this many.
        patience: The search ends after this many generations without a better trial.
        limit: With `risk`, `term`, `terms`, `margin` and `running`, as in `tune_to_risk`.

    Returns:
        The winner, every trial, and the check on fresh random numbers.

    Raises:
        InputError: If a setting is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> rule, ranges = mse.Empirical("chr"), {"multiplier": (0.1, 2)}
        >>> tuned = mse.optimise(simulation, rule, ranges, population=10, generations=3)
    """
    runner = _runner(simulation, running)
    aim = Aim.of(simulation.years, risk, limit, term, terms, margin)
    needs: Any = ()
    if not callable(fitness):
        kind = choice(fitness, "fitness", statistics.FITNESSES)
        if kind != "msy_pa" and aim.margin:
            raise InputError(f"margin has no effect on the fitness {kind!r}. Use 'msy_pa'.")
        needs = statistics.DEVIATIONS.values() if kind in statistics.DEVIATIONS else ()
        fitness = functools.partial(statistics.fitness, kind, risk=risk, limit=aim.target)
    elif aim.margin:
        raise InputError("margin has no effect on your own fitness. Build it into the function.")
    size, rounds = search_size(population, generations, patience)
    tried = Candidates(runner, simulation, as_procedure(procedure), parameters, aim.years, needs)
    with runner:
        notes = _evolve(tried, lambda scores: (-fitness(scores),), 1, size, rounds, int(patience))
        found = {point: fitness(scores) for point, scores in tried.scores.items() if scores}
        finite = sorted(point for point, value in found.items() if math.isfinite(value))
        if not finite:
            raise ResultError(
                "The fitness is not a finite number in any trial. Check its function."
            )
        winner = max(finite, key=found.__getitem__)
        runner.report("trials", size * rounds, size * rounds)
        notes += _at_bounds(tried, winner)
        return concluded("genetic", tried, winner, aim, notes, fitness=fitness)


def pareto_front(
    simulation: Simulation,
    procedure: Given,
    parameters: Mapping[str, Sequence[float]],
    *,
    population: int = 60,
    generations: int = 25,
    limit: float = 0.05,
    risk: str = "risk1",
    term: str = "all",
    terms: Terms = None,
    margin: float = 0.0,
    **running: Any,
) -> Tuned:
    """The trade-off of yield against risk, found by NSGA-II. The result's `front()` has it.

    The winner has the highest median catch within the limit.

    Args:
        simulation: The operating model, with the replicates and years.
        procedure: The one to tune.
        parameters: With `population`, `generations`, `limit`, `risk`, `term`, `terms`, `margin` and
            `running`, as in `optimise`.

    Returns:
        The winner, every trial, and the check on fresh random numbers.

    Raises:
        InputError: If a setting is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> simulation = mse.Simulation(mse.AgeModel(life), replicates=100, years=20)
        >>> rule, ranges = mse.Empirical("chr"), {"multiplier": (0.1, 2)}
        >>> front = mse.pareto_front(simulation, rule, ranges, population=10, generations=3).front()
    """
    runner = _runner(simulation, running)
    aim = Aim.of(simulation.years, risk, limit, term, terms, margin)
    size, rounds = search_size(population, generations)
    tried = Candidates(runner, simulation, as_procedure(procedure), parameters, aim.years)

    def rank(point: Point) -> tuple[Any, ...]:
        scores = tried.scores[point]
        return max(scores[risk], aim.target), -scores["catch_over_msy"], scores[risk], point

    with runner:
        notes = _evolve(
            tried, lambda score: (score[risk], -score["catch_over_msy"]), 2, size, rounds, None
        )
        winner = min((point for point, scores in tried.scores.items() if scores), key=rank)
        runner.report("trials", size * rounds, size * rounds)
        if tried.scores[winner][risk] > aim.target:
            notes.append(f"No trial holds the risk to {_goal(aim)}; this is the safest.")
        return concluded("pareto", tried, winner, aim, notes + _at_bounds(tried, winner))

"""An age-structured stock as the engine takes it."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from mse._engine import biology
from mse._engine.ages import Ages, Calendar, Curve, Recruitment, State
from mse._engine.biology import Structure, Traits

_AGES_TOGETHER = 8  # ages are padded to a multiple of this, so that stocks share compiled code
_CURVE_TERMS = (16, 28)
_CURVE_ERROR = 1e-9  # relative


def season_of(time: float, seasons: int) -> tuple[int, float]:
    """The season that a time of the year is in, and how far through it."""
    season = min(math.floor(time * seasons + 1e-9), seasons - 1)
    return season, max(time * seasons - season, 0.0)


def _columns(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
    more = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % _AGES_TOGETHER)]
    return np.pad(values.astype(float), more, constant_values=fill)[..., None]


def dynamics(
    traits: Traits,
    form: Structure,
    first_season: int,
    survey_time: float | None,
    catchability: np.ndarray,
) -> Ages:
    """With a fishing year from `first_season`, and a survey at spawning if it has no time."""
    stock, seasons = biology.at_age(traits, form), len(form.effort)
    survey, through = form.spawning_season, stock.spawning_time
    weight = stock.spawning_weight
    if survey_time is not None:
        survey, through = season_of(survey_time, seasons)
        weight = biology.weight_at(traits, form.ages + survey_time) if form.growing else weight
    survey = (survey - first_season) % seasons
    if form.growing and survey_time is not None and (survey, through) == (0, 0):
        survey = seasons  # just in time for the next advice
    calendar = Calendar(
        spawning=(form.spawning_season - first_season) % seasons,
        survey=survey,
        birthday=(-1 - first_season) % seasons,
        survey_at_start=bool(through == 0 and survey_time is not None),
        survey_at_spawning=survey_time is None,
    )

    def by_season(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
        return _columns(np.roll(values, -first_season, 0), fill)

    last = form.ages == form.ages[-1]
    return Ages(
        calendar,
        by_season(stock.mortality, 1.0),
        by_season(stock.selectivity),
        by_season(stock.weight),
        by_season(stock.length),
        by_season(np.ones_like(stock.length)),
        _columns(stock.spawning_weight * stock.maturity),
        stock.spawning_time,
        _columns(weight * catchability),
        through,
        _columns(~last),
        _columns(last),
        Recruitment(*biology.recruitment(traits, form, stock), form.segmented),
        None,
    )


def survey_moment(ages: Ages) -> float:
    """The survey's time as a share of the fishing year."""
    return (ages.calendar.survey + float(ages.survey_time)) / len(ages.mortality)


def at_equilibrium(
    traits: Traits, form: Structure, first_season: int, f: float, lanes: int
) -> State:
    steady = biology.equilibrium(traits, form, f)
    numbers = _columns(steady.numbers[first_season])
    return State(np.repeat(numbers, lanes, 1), np.full(lanes, steady.ssb))


def with_lc(ages: Ages, lc: float) -> Ages:
    return ages._replace(counted=1.0 * (ages.length >= lc - 1e-9))


def with_curve(ages: Ages, max_f: float) -> Ages:
    """With the polynomial of the catch in F, if there is one season and a short one is exact."""
    if len(ages.mortality) > 1:
        return ages

    def dying(x: np.ndarray) -> np.ndarray:
        total = ages.mortality[0] + ages.selectivity[0] * max_f * (x + 1) / 2
        return -np.expm1(-total) / total

    tried = np.linspace(-1, 1, 101)
    for terms in _CURVE_TERMS:
        nodes = chebyshev.chebpts1(terms)
        series = chebyshev.chebfit(nodes, dying(nodes).T, terms - 1).T
        found = [chebyshev.cheb2poly(row) for row in series]
        powers = np.array([np.pad(row, (0, terms - len(row))) for row in found])
        if abs(powers @ tried ** np.arange(terms)[:, None] / dying(tried) - 1).max() < _CURVE_ERROR:
            powers = powers * ages.selectivity[0] * ages.weight[0]
            return ages._replace(curve=Curve(powers[..., None], 2 / max_f))
    return ages


def unfished_survey(traits: Traits, form: Structure, first_season: int, ages: Ages) -> float:
    """The index of the unfished stock, without errors."""
    season = (ages.calendar.survey + first_season) % len(form.effort)
    numbers = _columns(biology.equilibrium(traits, form, 0.0).numbers[season])
    mortality = ages.mortality[ages.calendar.survey % len(form.effort)]
    return float((numbers * np.exp(-ages.survey_time * mortality) * ages.survey_weight).sum())

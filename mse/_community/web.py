"""A community's length classes, and who eats whom, as the engine takes them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse._community.species import Species
from mse._engine.biology import logistic
from mse._engine.community import TILE, Web
from spm import InputError

_GRAMS = 1e6  # in a tonne
_NEGLIGIBLE = 1e-5  # maturity or selectivity
_MATURITY_SLOPE = 10.0  # per cm
_OLD = 0.75  # the share of a species' classes from which background mortality applies
_MOST_CLASSES = 2500  # of all species


class Structure(NamedTuple):
    """`Community` says what these are."""

    classes: int
    steps: int
    background_mortality: float
    preferred_log_ratio: float
    other_food: float


def _of_species(
    name: str, one: Species, edges: np.ndarray, form: Structure
) -> dict[str, np.ndarray]:
    """Its columns, for the classes that it lives in."""
    size, step = int((edges[:-1] < one.linf).sum()), 1 / form.steps
    lower, upper, place = edges[:size], edges[1 : size + 1], np.arange(size)
    length, last = (lower + np.minimum(upper, one.linf)) / 2, place == size - 1
    moving = np.append(one.k * step / np.log((one.linf - lower[:-1]) / (one.linf - upper[:-1])), 0)
    if size < 2:
        raise InputError(
            f"{name} would live in one length class of {edges[1]:.3g} cm. Give more classes."
        )
    if moving.max() > 1:
        raise InputError(
            f"{name} would grow through more than a class in one step. Give at least"
            f" {np.ceil(moving.max() * form.steps):.0f} steps, or fewer classes."
        )
    maturity = np.where(last, 1.0, logistic(_MATURITY_SLOPE * (length - one.lmat)))
    selectivity = logistic(one.selectivity_slope * (edges[1:] - one.selectivity_l50))
    selectivity = selectivity[:size] / selectivity.max()
    later = one.linf - (one.linf - length) * np.exp(-one.k * step)
    weight, grown, most = (
        one.weight_a * x**one.weight_b / _GRAMS for x in (length, later, one.linf)
    )
    spectrum = ((lower + upper) / 2) ** -5.0
    return {
        "weight": weight,
        "maturity": maturity * (maturity >= _NEGLIGIBLE),
        "selectivity": selectivity * (selectivity >= _NEGLIGIBLE),
        "length": length,
        "background": form.background_mortality * step * (place + 1 >= np.floor(_OLD * size)),
        "moving": moving,
        "entering": 1.0 * (place == 0),
        "ration": (grown - weight) / (0.5 * (1 - (weight / most) ** 0.11)) * (place > 0),
        "place": place,
        "spectrum": spectrum,
        "claim": spectrum / (spectrum @ weight),
    }


def _whole_tiles(size: int | np.integer) -> int:
    return max(1, -(-int(size) // TILE)) * TILE


def build(
    species: Mapping[str, Species], diet: Mapping[str, Mapping[str, float]], form: Structure
) -> tuple[Web, np.ndarray]:
    """The web, and the numbers that a run starts from: a spectrum that the species share."""
    names, eaten = list(species), {prey for of_one in diet.values() for prey in of_one}
    edges = np.linspace(0, 1.01 * max(one.linf for one in species.values()), form.classes + 1)
    order = sorted(names, key=lambda name: (name not in diet, name in eaten))
    parts = [_of_species(name, species[name], edges, form) for name in order]
    owner = np.repeat([names.index(name) for name in order], [len(x["place"]) for x in parts])
    if len(owner) > _MOST_CLASSES:
        raise InputError(
            f"The species have {len(owner)} length classes in all, over the limit of"
            f" {_MOST_CLASSES}. Give fewer classes."
        )
    at = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    numbers = (
        1e10 * at["spectrum"] * at["claim"] / np.bincount(at["place"], at["claim"])[at["place"]]
    )

    liked = np.array([[diet.get(a, {}).get(b, 0.0) for b in names] for a in names])[owner][:, owner]
    sizes = np.log10(at["weight"] / at["weight"][:, None])
    suitability = liked * np.exp(-((sizes - form.preferred_log_ratio) ** 2))
    suitability /= np.maximum(suitability.sum(1, keepdims=True), 1e-300)

    more = -len(owner) % TILE  # classes that never hold a fish
    food, appetite = (
        np.pad(matrix, (0, more))
        for matrix in (suitability * at["weight"], suitability.T * at["ration"])
    )
    predators = _whole_tiles(max(np.flatnonzero(food.any(1)) + 1, default=0))
    prey = _whole_tiles(len(food) - min(np.flatnonzero(food.any(0)), default=len(food)))
    member = np.pad(owner == np.arange(_whole_tiles(len(names)))[:, None], ((0, 0), (0, more)))
    at = {key: np.pad(values, (0, more))[:, None] for key, values in at.items()}
    slope, most = np.transpose([(x.recruit_slope, x.most_recruits) for x in species.values()])
    columns = ("weight", "maturity", "selectivity", "length", "background", "moving", "entering")
    web = Web(
        species=np.pad(owner, (0, more)),
        member=1.0 * member,
        counted=np.ones_like(at["length"]),
        food=np.ascontiguousarray(food[:predators, -prey:]),
        appetite=np.ascontiguousarray(appetite[-prey:, :predators]),
        other_food=form.other_food,
        recruit_slope=1e3 * slope[:, None],
        most_recruits=1e6 * most[:, None],
        steps=form.steps,
        **{key: at[key] for key in columns},
    )
    return web, np.pad(numbers, (0, more))

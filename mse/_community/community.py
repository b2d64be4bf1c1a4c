"""The biology of a community, and where constant fishing leads it."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from mse._community import web
from mse._community.species import Species, checked_diet, read_diet, read_species
from mse._engine import community as engine
from mse._lanes import in_blocks
from mse._settings import Settings, bounded
from spm import InputError, ResultError
from spm._common.display import Printable, figure, frame
from spm._common.errors import count, unknown
from spm._common.kernel import Kernel
from spm._common.names import Named, keywords

if TYPE_CHECKING:
    import pandas as pd

LANES = 32
BySpecies: TypeAlias = float | Mapping[str, float]
_projected = Kernel(engine.projected)
_UNFISHED_YEARS, _MOST_SPECIES, _MOST_ROUNDS = 50, 200, 50


class Outcome(NamedTuple):
    """Of a last year, as [species, runs]."""

    ssb: np.ndarray
    catch: np.ndarray


@keywords()
@dataclass(frozen=True, repr=False)
class Community(Settings, Printable):
    """Species by length that eat one another, as in the LeMans model (Hall et al., 2006).

    Biomass and catches are in tonnes. A year's SSB is its mean over the year. Every run starts
    after 50 years without fishing.

    Attributes:
        species: A `Species` by name; or a CSV file or DataFrame with a row for each.
        diet: For each predator, a list of its prey or a weight for each; or a CSV file or DataFrame
            with a row for each predator and a column for each prey.
        other_food: What predators find beside these species, in tonnes. The more there is, the less
            they eat of them.
        classes: Of equal length, up to the largest Linf.
        steps: In a year.
        background_mortality: Per year, in the last quarter of each species' classes.
        preferred_log_ratio: The log10 of the prey's weight over the predator's that suits best.
        name: The community's.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> sea = mse.Community(
        ...     species="validation_data/mse/community_species.csv",
        ...     diet={"Cod": ["Sandeel", "Herring"]},
        ...     other_food=200_000,
        ... )
        >>> table = sea.project(0.3)
    """

    species: Mapping[str, Species] | Any
    diet: Mapping[str, Sequence[str] | Mapping[str, float]] | Any
    _: KW_ONLY
    other_food: float
    classes: int = 32
    steps: int = 10
    background_mortality: float = 0.8
    preferred_log_ratio: float = -2.25
    name: str = ""

    def __post_init__(self) -> None:
        given = self.species
        species = dict(given) if isinstance(given, Mapping) else read_species(given)
        named = all(isinstance(name, str) and name.strip() for name in species)
        if not named or not all(isinstance(one, Species) for one in species.values()):
            raise InputError("species must give a mse.Species by each name, or be their table.")
        count(len(species), "The number of species", most=_MOST_SPECIES)
        read = checked_diet if isinstance(self.diet, Mapping) else read_diet
        vars(self).update(species=species, diet=(diet := read(self.diet, species)))
        if len({one.price is None for one in species.values()}) > 1:
            raise InputError("Only some species have a price. Give all one, be it 0, or none.")
        self._number("other_food", above=0, most=1e30)
        self._count("classes", least=2, most=500)
        self._count("steps", most=365)
        self._number("background_mortality", least=0, most=20)
        self._number("preferred_log_ratio", least=-10, most=2)
        self._kind("name", str, "text")
        form = web.Structure(*(getattr(self, name) for name in web.Structure._fields))
        vars(self)["_built"] = web.build(species, diet, form)

    @property
    def _web(self) -> engine.Web:
        built: tuple[engine.Web, np.ndarray] = vars(self)["_built"]
        return built[0]

    def _listed(self, given: Any, what: str, rest: np.ndarray | None = None) -> np.ndarray:
        """A value for each species: one for all, or each by name. Those left out take `rest`."""
        names = list(self.species)
        given = given.to_dict() if hasattr(given, "to_dict") else given
        if not isinstance(given, Mapping):
            return np.full(len(names), bounded(given, what, least=0, most=50))
        for name in (name for name in given if name not in names):
            raise unknown(f"species in {what}:", name, names)
        if rest is None and (absent := [name for name in names if name not in given]):
            raise InputError(f"{what} has no value for {', '.join(absent)}. Give each species one.")
        usual = {} if rest is None else dict(zip(names, rest, strict=True))
        every = usual | dict(given)
        return np.array([bounded(every[x], f"{what} of {x}", least=0, most=50) for x in names])

    def _after(self, numbers: np.ndarray, f: np.ndarray, years: int) -> tuple[Any, Outcome]:
        """For each column of `f`."""
        runs = f.shape[1]
        state = engine.State(np.broadcast_to(numbers[:, None], (len(numbers), runs)), f)
        run = functools.partial(_projected, self._web)
        state, *last = in_blocks(run, (state, f, years), runs, LANES)
        return state, Outcome(*last)

    @cached_property
    def _unfished(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and the SSB of each species."""
        no_fishing = np.zeros((len(self.species), 1))
        state, (ssb, _) = self._after(vars(self)["_built"][1], no_fishing, _UNFISHED_YEARS)
        return state.numbers[:, 0], ssb[:, 0]

    def _fished(self, f: np.ndarray, years: Any) -> Outcome:
        return self._after(self._unfished[0], f, count(years, "years", most=1000))[1]

    def _table(self, f: np.ndarray, ssb: np.ndarray, catch: np.ndarray) -> "pd.DataFrame":
        share = ssb / np.maximum(self._unfished[1], 1e-300)
        columns = {"f": f, "ssb": ssb, "ssb_over_b0": share, "catch": catch}
        return frame({"species": list(self.species)} | columns, "species")

    def project(self, f: BySpecies = 0.0, *, years: int = 50) -> "pd.DataFrame":
        """By species: `f`, and the `ssb`, `ssb_over_b0` and `catch` of the last of those years.

        Args:
            f: One for all species, or each by name. It multiplies the selectivity.
        """
        listed = self._listed(f, "f")
        return self._table(listed, *(x[:, 0] for x in self._fished(listed[:, None], years)))

    @property
    def unfished(self) -> Mapping[str, float]:
        """B0: the SSB of each species after 50 years without fishing."""
        return Named(dict(zip(self.species, self._unfished[1].tolist(), strict=True)), "species")

    def f_at_effort(self, effort: Mapping[str, float]) -> dict[str, float]:
        """The F of each species: its catchability times the `effort` of its fleet, by name."""
        fleets = list(dict.fromkeys(one.fleet for one in self.species.values()))
        if "" in fleets:
            raise InputError(
                "Effort needs the fleet of every species. Give each its own, or use f."
            )
        if not isinstance(effort, Mapping) or not effort.keys() >= set(fleets):
            raise InputError(f"Give the effort of each fleet by its name: {', '.join(fleets)}.")
        for name in (name for name in effort if name not in fleets):
            raise unknown("fleet", name, fleets)
        return {
            name: one.catchability
            * bounded(effort[one.fleet], f"The effort of {one.fleet}", least=0)
            for name, one in self.species.items()
        }

    def _best(self, places: list[int], f: np.ndarray, years: int, highest: float) -> np.ndarray:
        """For each of those species, with the others at `f`: Fmsy, and its SSB and catch there.

        A grid is narrowed three times around its best point.
        """
        low, high = np.zeros(len(places)), np.full(len(places), highest)
        rows, runs = np.arange(len(places)), np.arange(len(places) * LANES).reshape(-1, LANES)
        for _ in range(3):
            grid, tried = np.linspace(low, high, LANES).T, np.repeat(f[:, None], runs.size, 1)
            own = np.array(places)[:, None], runs
            tried[own] = grid
            ssb, catch = (values[own] for values in self._fished(tried, years))
            best = catch.argmax(1)
            low, high = (grid[rows, np.clip(best + side, 0, LANES - 1)] for side in (-1, 1))
        return np.array([values[rows, best] for values in (grid, ssb, catch)])

    def fmsy(self, others: BySpecies, *, years: int = 20, highest: float = 2.0) -> "pd.DataFrame":
        """For each species, the F with the highest catch while the others are fished as given.

        Args:
            others: Their F: one for all, or each by name.
            years: The catch that counts is that of the last of these.
            highest: The search goes from 0 to this F. A result of just that is no true maximum.

        Returns:
            As `project`, but each row is of its own run.
        """
        highest = bounded(highest, "highest", above=0, most=50)
        every = list(range(len(self.species)))
        return self._table(*self._best(every, self._listed(others, "others"), years, highest))

    def nash(
        self, start: BySpecies, *, years: int = 20, highest: float = 2.0, tolerance: float = 0.01
    ) -> "pd.DataFrame":
        """The Nash equilibrium, at which each species' F is its Fmsy given all the others'.

        Args:
            start: The F from which they are updated in turn, until none moves by `tolerance`. The
                rest is as in `fmsy`.

        Returns:
            As `project`.

        Raises:
            ResultError: If they do not settle.
        """
        f, highest = self._listed(start, "start"), bounded(highest, "highest", above=0, most=50)
        tolerance = bounded(tolerance, "tolerance", least=highest / 5000)
        for _ in range(_MOST_ROUNDS):
            before = f.copy()
            for place in range(len(f)):
                f[place] = self._best([place], f, years, highest)[0, 0]
            if abs(f - before).max() < tolerance:
                return self.project(dict(zip(self.species, f, strict=True)), years=years)
        restless = list(self.species)[abs(f - before).argmax()]
        raise ResultError(
            f"After {_MOST_ROUNDS} rounds the F of {restless} still moves by"
            f" {figure(abs(f - before).max(), 2)}. There may be no equilibrium; try another start."
        )

    def _parts(self) -> "list[str | pd.DataFrame]":
        rows = [
            {"species": name, "linf": one.linf, "k": one.k, "prey": len(self.diet.get(name, ()))}
            for name, one in self.species.items()
        ]
        return [f"Community {self.name}".strip(), frame(rows, "species")]

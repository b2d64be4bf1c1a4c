"""The loop of procedures that need Python each year, and the data that they see."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

import hcr
from mse._engine import loop
from mse._engine.refits import NO_CATCH
from mse._lanes import in_blocks
from mse._operating.base import Monitoring
from mse._operating.conditioning import future_factor
from mse._procedures.base import ON_FAILURE, Paths, Procedure, Replicates, Stage, last_catch, paths
from mse._simulation import Simulation
from spm import Catch, Effort, Index, InputError, ResultError, Stock
from spm._common.kernel import Kernel
from spm._common.periods import SAME_TIME

_managed = Kernel(loop.managed)
_LANES = 16


@dataclass(frozen=True, eq=False)
class Data:
    """What is known in one replicate when advice is due. Each series has NaN where nothing is.

    Attributes:
        advice_year: The first year that the advice is for.
        year: Those of the series, up to the last from which anything is known.
        catch: As reported.
        indices: By name. `index` is the first.
        effort: Only a production model that was fitted to effort has any.
        mean_length: In the catch, from Lc upwards.
        previous_advice: The first time, the last catch that is decided or else reported.
        replicate: Its number, from 0.
        memory: A dictionary that this replicate keeps from one advice to the next.
    """

    advice_year: float
    year: np.ndarray
    catch: np.ndarray
    indices: Mapping[str, np.ndarray]
    effort: np.ndarray
    mean_length: np.ndarray
    previous_advice: float
    replicate: int
    memory: dict[Any, Any]
    _monitoring: Monitoring

    @property
    def index(self) -> np.ndarray:
        """The values of the first index."""
        if not self.indices:
            raise InputError("The stock has no index. Read its effort instead.")
        return next(iter(self.indices.values()))

    def history(self) -> hcr.History:
        """The catch and the first index, for `hcr.empirical_advice`."""
        return hcr.History(np.floor(self.year), self.index, catch=self.catch)

    def stock(self) -> Stock:
        """All the series, for `spm.fit`. Real data keep their own times and weights.

        A catch under management is recorded as zero if it is under 0.01% of the mean before. Zeros
        at the end are a closure, as they are in real data.
        """
        seen, real = self._monitoring, self._monitoring.stock
        new = np.arange(len(self.year)) >= (seen.past if real else 0)
        before, since = np.split(self.catch, [seen.past])
        closed = np.append(np.zeros(len(before), bool), since < NO_CATCH * np.nanmean(before))

        def joined(old: Any, until: float, time: np.ndarray, value: np.ndarray) -> dict[str, Any]:
            rows = new & ~np.isnan(value)
            columns = {"time": time[rows], "value": value[rows]}
            if old is None:
                return columns
            kept = old.time + getattr(old, "duration", 2 * SAME_TIME) < until + SAME_TIME
            kept |= until > seen.year[seen.past] - SAME_TIME  # with any at the very end of the past
            # A blank row for a year to come gives way to what is simulated for it.
            kept &= (old.time < seen.year[seen.past] - SAME_TIME) | (old.value > 0)
            columns["sd_factor"] = np.full(rows.sum(), future_factor(old))
            columns |= {} if isinstance(old, Index) else {"duration": np.ones(rows.sum())}
            return {name: np.append(getattr(old, name)[kept], x) for name, x in columns.items()}

        def totals(old: Any, value: np.ndarray) -> dict[str, Any]:
            until = self.advice_year - seen.lag + 1
            return {"duration": 1.0} | joined(old, until, self.year, value * ~closed)

        catch = Catch(**totals(real and real.catch, self.catch))
        effort = Effort(**totals(real.effort, self.effort)) if real and real.effort else None
        until = self.advice_year - seen.survey_lag + 1
        olds = {index.name: index for index in real.indices} if real else {}
        indices = [
            Index(**joined(olds.get(name), until, self.year + time, self.indices[name]), name=name)
            for name, time in seen.surveys.items()
        ]
        return Stock(catch, indices, effort=effort)


class Advised(NamedTuple):
    """One replicate's advice, which is NaN for a failure."""

    advice: float
    biomass: float = np.nan  # the estimated B/Bmsy
    pressure: float = np.nan  # and F/Fmsy
    fallback: int = 0  # the number of the fallback model that was used, from 1
    unconverged: bool = False  # whether the base model's fit was


Advise: TypeAlias = Callable[[Sequence[Data], str], list[Advised]]


class Known(NamedTuple):
    """The series that a procedure may see, as [years, replicates], and its last advice."""

    catch: np.ndarray
    indices: np.ndarray
    effort: np.ndarray
    length: np.ndarray
    previous: np.ndarray
    replicate: np.ndarray
    effort_per_f: np.ndarray  # in each year of management, which no procedure sees

    def data(self, seen: Monitoring, now: int, lane: int, memory: dict[Any, Any]) -> Data:
        """When advice is due for row `now`."""
        size = now + 1 - min(seen.lag, seen.survey_lag)

        def upto(values: np.ndarray, lag: int) -> np.ndarray:
            return np.where(np.arange(size) <= now - lag, values[:size], np.nan)

        indices = {
            name: upto(self.indices[:, place, lane], seen.survey_lag)
            for place, name in enumerate(seen.surveys)
        }
        return Data(
            seen.year[now].item(),
            seen.year[:size].copy(),
            upto(self.catch[:, lane], seen.lag),
            indices,
            upto(self.effort[:, lane], seen.lag),
            upto(self.length[:, lane], seen.lag),
            float(self.previous[lane]),
            int(self.replicate[lane]),
            memory,
            seen,
        )


class Fleet:
    """Some replicates of the operating model, from year to year."""

    def __init__(self, stage: Stage, replicates: Replicates) -> None:
        self._managed = functools.partial(_managed, stage.world)
        self._state, self._points = replicates.state, replicates.points
        self._commons = stage.commons

    def year(self, advice: np.ndarray, noise: loop.Noise) -> loop.Year:
        if self._commons:  # whose stocks have been fished together
            return loop.Year(*self._commons.year)
        given = self._state, self._points, advice, noise
        self._state, year = in_blocks(self._managed, given, len(advice), _LANES)
        found: loop.Year = year
        return found


class Rounds:
    """The two things that happen in turn to some replicates: advice, and a year of fishing."""

    def __init__(self, advise: Advise, stage: Stage, replicates: Replicates) -> None:
        self._advise, self._stage, self._fleet = advise, stage, Fleet(stage, replicates)
        self._memories: list[dict[Any, Any]] = [{} for _ in replicates.of_procedure.previous]

    def _advised(self, now: int, known: Known, lanes: Iterable[int], backend: str) -> np.ndarray:
        data = [known.data(self._stage.monitoring, now, k, self._memories[k]) for k in lanes]
        return np.array(self._advise(data, backend), float).T

    def advice(self, now: int, known: Known) -> np.ndarray:
        """For row `now`, as [fields of `Advised`, replicates]."""
        return self._advised(now, known, range(len(self._memories)), self._stage.backend)

    def year(self, now: int, advice: np.ndarray, noise: loop.Noise, due: bool) -> loop.Year:
        """`due` is whether advice is to be given for the year after it."""
        return self._fleet.year(advice, noise)

    def close(self) -> None:
        pass


def without_estimates(advice: np.ndarray) -> np.ndarray:
    return np.array([advice, *(np.full(len(advice), x) for x in Advised._field_defaults.values())])


class Stepwise(Procedure):
    def _advise(self, data: Sequence[Data], backend: str) -> list[Advised]:
        """The advice for each of some replicates, in one year."""
        raise NotImplementedError

    def _prepare(self, simulation: Simulation) -> Known:
        outset, previous = simulation._outset, last_catch(simulation)
        past, lanes = outset.past, np.arange(len(previous))
        effort, per_f = outset.effort or (
            np.broadcast_to(np.nan, like.shape) for like in (past.catch, outset.noise.catch)
        )
        return Known(past.reported, past.index, effort, past.length, previous, lanes, per_f)

    def _rounds(self, stage: Stage, replicates: Replicates) -> Rounds:
        return Rounds(self._advise, stage, replicates)

    def _perform(self, stage: Stage, replicates: Replicates) -> Paths:
        rows = list(self._turns(stage, replicates))[1::2]
        return jax.tree.map(lambda *years: np.stack(years), *rows)

    def _turns(self, stage: Stage, replicates: Replicates) -> Iterator[Any]:
        with closing(self._rounds(stage, replicates)) as rounds:
            yield from self._years(rounds, stage, replicates)

    def _years(self, rounds: Rounds, stage: Stage, replicates: Replicates) -> Iterator[Any]:
        _, _, noise, known = replicates
        years, past = len(noise.catch), stage.monitoring.past
        due = range(len(stage.decided), years, self._interval)
        for count in range(years):
            if stage.stopped and stage.stopped():
                raise ResultError("The run was interrupted.")
            advised = without_estimates(known.previous)
            if count < len(stage.decided):
                advised[0] = stage.decided[count]
            elif count in due:
                advised = rounds.advice(past + count, known)
            advice, biomass, *others = advised
            failed = np.isnan(advice)
            advice = np.where(failed, ON_FAILURE[self._on_failure] * known.previous, advice)
            yield advice
            errors = loop.Noise(*(values[count] for values in noise))
            year = rounds.year(past + count, advice, errors, count + 1 in due)
            effort = year.f * known.effort_per_f[count]
            series = zip(known[:4], (year.reported, year.index, effort, year.length), strict=True)
            longer = [np.concatenate([old, new[None]]) for old, new in series]
            known = Known._make((*longer, advice, *known[-2:]))
            decision = loop.Decision(advice, biomass, failed)
            yield paths(year, decision) | dict(zip(Advised._fields[2:], others, strict=True))

"""No card is trusted until it has given the CPU's answers, nor chosen unless it is faster."""

import hashlib
import math
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np

from spm._batch import cards, device, threads
from spm._batch.cards import Card
from spm._batch.jobs import ESTIMATES, Finished, Job, Record, Work, perform
from spm._common import cache, source
from spm._data.series import Catch, Index
from spm._data.stock import Stock
from spm._model.settings import Model
from spm._problem.setup import Room

FEWEST_FITS = 1000  # for less work than that, no card makes up for its compiling
_STOCKS, _COPIES = 8, 32
_AGREEING = 1e-3  # in the objective, and relative in each estimate and standard error
_WARM_SHARE = 0.4  # of a fit's evaluations, that a refit in the closed loop takes
_trying = threading.Lock()


class Finding(NamedTuple):
    """What a card did in its trial. The times are in seconds."""

    card: str
    kernels: str
    fault: str  # empty if it agrees with the CPU
    difference: float = math.nan  # the largest
    lanes: int = 0
    compiling: float = math.nan
    waiting: float = math.nan  # for the card, in a batch that fits in its lanes
    host: float = math.nan  # in Python, for each stock
    cpu: float = math.nan  # for each stock, on all cores

    def seconds(self, stocks: int, years: int = 0) -> tuple[float, float]:
        """Expected on the card and on the CPU, for a batch or for that many years of refits."""
        batches = math.ceil(stocks / max(self.lanes, 1)) * self.waiting
        if years:
            return (
                self.compiling + years * _WARM_SHARE * batches,
                years * _WARM_SHARE * stocks * self.cpu,
            )
        return self.compiling + batches + stocks * self.host, stocks * self.cpu


def _stock(number: int) -> Stock:
    """Thirty years of a Schaefer stock, whose F rises and falls."""
    random, biomass = np.random.default_rng(number), [900.0]
    fishing = 0.05 + 0.35 * np.sin(np.pi * np.arange(30) / 38) ** 2 * random.lognormal(0, 0.1, 30)
    for f in fishing[:-1]:
        biomass.append(
            biomass[-1] * math.exp(0.5 - biomass[-1] / 2000 - f + random.normal(0, 0.08))
        )
    catch, index = (
        np.array([fishing, 0.02 + 0 * fishing]) * biomass * random.lognormal(0, 0.1, (2, 30))
    )
    return Stock(Catch(1990 + np.arange(30), catch), Index(1990 + np.arange(30), index))


def _timed(results: Iterator[Finished]) -> tuple[dict[str, Record], float, float]:
    """With the seconds that passed, and those that this thread worked."""
    start, own = time.perf_counter(), time.thread_time()
    records = dict(entry for finished in results for entry in finished)
    return records, time.perf_counter() - start, time.thread_time() - own


def _difference(found: Record, wanted: Record) -> float:
    if not (found["converged"] and wanted["converged"]):
        return 0.0 if found["converged"] == wanted["converged"] else math.inf
    ratios = [found[name] / wanted[name] - 1 for name in ESTIMATES]
    gaps = np.abs([found["objective"] - wanted["objective"], *ratios])
    return float(np.nan_to_num(gaps, nan=math.inf, posinf=math.inf).max())


def _tried(card: Card) -> Finding:
    copies = 2 if card.device.platform == "cpu" else _COPIES
    stocks, work = [*map(_stock, range(_STOCKS))] * copies, Work(())
    jobs = [Job(str(k), stock, Model(), None) for k, stock in enumerate(stocks)]
    perform(jobs[0], work)  # which compiles
    wanted, cpu, _ = _timed(
        threads.run(jobs, lambda job: perform(job, work), threads.default_workers())
    )
    try:
        first, again = (
            _timed(device.run(jobs, work, len(jobs), [card], to_the_end=True)) for _ in "12"
        )
    except Exception as error:  # whatever goes wrong on the card, the CPU can do the work
        fault = f"it cannot run the fits ({cards.in_brief(error)})"
        return Finding(card.device.device_kind, card.ways[0], fault)
    found, seconds, host = again
    difference = max(_difference(found[name], wanted[name]) for name in wanted)
    return Finding(
        card.device.device_kind,
        card.ways[0],
        "" if difference <= _AGREEING else f"its answers differ from the CPU's by {difference:.2g}",
        difference,
        card.most_lanes(Room().steps),
        max(first[1] - seconds, 0.0),
        seconds - host,
        host / len(jobs),
        cpu / len(jobs),
    )


_found: dict[Card, Finding] = {}


def finding(card: Card, *, again: bool = False) -> Finding:
    """It is remembered until the card, its driver, JAX, our code or the cores change."""
    one = card.device
    about = one.id, one.device_kind, one.client.platform_version, jax.__version__
    name = repr((about, source.checkout(), threads.default_workers()))
    key = hashlib.sha256(name.encode()).hexdigest()
    with _trying:
        if not again and card not in _found and (kept := cache.load(key)):
            _found[card], card.ways = kept, card.ways[card.ways.index(kept.kernels) :]
        if again or card not in _found:
            cards.note(
                f"Trying {one.device_kind} against the CPU. That compiles for a minute or so."
            )
            while (found := _tried(card)).fault and len(card.ways) > 1:
                card.step_down(f"fail, as {found.fault}")
            _found[card] = found
            if not math.isnan(_found[card].difference):  # a card that was busy gets another chance
                cache.store(key, _found[card])
        return _found[card]


def trusted() -> list[Card]:
    """The devices whose answers may be used. A CPU's need no trial."""
    good = []
    for card in cards.every():
        if card.device.platform != "cpu" and (fault := finding(card).fault):
            cards.note(f"{card.device.device_kind} is passed over: {fault}. Run spm devices.")
        else:
            good.append(card)
    return good


def chosen(backend: str, stocks: int, years: int = 0) -> str:
    """The backend to use, for a batch of that size or for that many years of refits."""
    if backend == "threads" or (backend == "auto" and stocks * max(years, 1) < FEWEST_FITS):
        return "threads"
    if (backend == "auto" and cards.every()[0].device.platform == "cpu") or not (good := trusted()):
        return "threads"
    if backend == "vmap":
        return backend
    found = finding(good[0])
    on_card, on_cpu = found._replace(lanes=found.lanes * len(good)).seconds(stocks, years)
    cards.note(
        f"{found.card} gives the CPU's answers. This work should take {on_card:.0f} s on it and"
        f" {on_cpu:.0f} s on the CPU, so it runs on the {'card' if on_card < on_cpu else 'CPU'}."
    )
    return "vmap" if on_card < on_cpu else "threads"

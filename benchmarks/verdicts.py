"""How often each criterion raises a false alarm, and how often it catches a flaw.

    python benchmarks/verdicts.py            the tables of docs/criteria.md
    python benchmarks/verdicts.py --write    also renews the rates that reports quote
    python benchmarks/verdicts.py --rho      the size and power of the test of rho

The stocks are simulated here, with no code of the product's.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import diagnostics
import spm

RATES = Path(diagnostics.__file__).parent / "_verdict" / "false_alarms.json"
STEPS = 16
FLAWS = ("conflict", "unreported", "catchability")
CRITERIA = list(range(1, 8))


class Design(NamedTuple):
    years: int
    index_sds: tuple[float, ...]
    one_way: bool = False


DESIGNS = {
    "informative": Design(35, (0.15, 0.2)),
    "15 years": Design(15, (0.15, 0.2)),
    "one noisy index": Design(35, (0.4,)),
    "one-way decline": Design(35, (0.15, 0.2), one_way=True),
}


def simulate(design: Design, kind: str, random: np.random.Generator) -> spm.Stock:
    """Schaefer dynamics from 0.9 K, under an F that rises past Fmsy and, unless one-way, falls."""
    r, peak = random.uniform(0.3, 0.8), random.uniform(1.3, 1.8)
    share = np.arange(design.years * STEPS) / (design.years * STEPS)
    course = share if design.one_way else np.sin(0.85 * np.pi * share) ** 2
    walk = np.cumsum(random.normal(0, 0.07 / STEPS**0.5, len(share)))
    fishing = r / 2 * (0.2 + (peak - 0.2) * course) * np.exp(walk - walk.mean())
    biomass = np.full(len(share), 900.0)
    for i, noise in enumerate(random.normal(0, 0.1 / STEPS**0.5, len(share) - 1)):
        drift = r * (1 - biomass[i] / 1000) - fishing[i] - 0.1**2 / 2
        biomass[i + 1] = biomass[i] * np.exp(drift / STEPS + noise)
    catch = (fishing * biomass).reshape(-1, STEPS).mean(1) * random.lognormal(0, 0.1, design.years)
    indices = [biomass[::STEPS] * random.lognormal(0, sd, design.years) for sd in design.index_sds]
    years = 2025 - design.years + np.arange(design.years)
    if kind == "conflict":  # the second index drifts to three times the first
        indices[1] *= 3 ** share[::STEPS]
    elif kind == "unreported":  # half of the catch goes unreported in the last six years
        catch[-6:] /= 2
    elif kind == "catchability":  # that of the first index doubles for the last six years
        indices[0][-6:] *= 2
    return spm.Stock.from_arrays(years, catch, {f"index{i}": x for i, x in enumerate(indices, 1)})


def stocks(names: list[str], sound: int, flawed: int, seed: int) -> Iterator[tuple[Any, ...]]:
    for place, (name, design) in enumerate(DESIGNS.items()):
        for number, kind in enumerate(("sound", *FLAWS)):
            if name not in names or (kind == "conflict" and len(design.index_sds) < 2):
                continue
            for replicate in range(sound if kind == "sound" else flawed):
                random = np.random.default_rng([seed, place, number, replicate])
                yield name, kind, simulate(design, kind, random)


def from_folder(folder: Path) -> list[tuple[Any, ...]]:
    kinds = pd.read_csv(folder / "truth.csv", index_col="stock")["kind"]
    read = spm.read_stocks(folder / "stocks.csv")
    return [(folder.name, kinds[name], stock) for name, stock in read.items()]


def judged(stock: spm.Stock) -> dict[str, Any]:
    found = diagnostics.check(spm.fit(stock))
    row: dict[str, Any] = {"converged": found.fit.converged} | found.to_dict()["verdicts"]
    for criterion in found.criteria:
        row |= {f"{g} {criterion.number}": getattr(criterion, g) for g in ("graded", "strict")}
    return row


def tested(stock: spm.Stock, replicates: int) -> dict[str, Any]:
    try:
        return diagnostics.retrospective_test(spm.fit(stock), replicates).p
    except spm.ResultError:
        return {}


def run(work: Callable[[spm.Stock], Any], items: list[Any], workers: int) -> pd.DataFrame:
    with ThreadPoolExecutor(workers) as pool:
        rows = pool.map(work, [stock for _, _, stock in items])
        labels = ({"design": design, "kind": kind} for design, kind, _ in items)
        return pd.DataFrame([label | row for label, row in zip(labels, rows, strict=True)])


def shares(rows: pd.DataFrame, grading: str, grades: tuple[str, ...]) -> list[float]:
    """For each criterion. Those after the first are checked only where the fit converged."""
    return [
        float((rows if n == 1 else rows[rows.converged])[f"{grading} {n}"].isin(grades).mean())
        for n in CRITERIA
    ]


def show(heading: list[str], rows: list[list[str]]) -> None:
    for cells in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def show_verdicts(table: pd.DataFrame) -> None:
    overall, by_criterion = [], []
    for (design, kind), rows in table.groupby(["design", "kind"], sort=False):
        verdicts = [(rows.graded == word).mean() for word in ("accepted", "marginal", "rejected")]
        percent = [f"{100 * x:.0f}" for x in (*verdicts, (rows.strict == "rejected").mean())]
        overall.append([design, kind, str(len(rows)), *percent])
        fail, doubt = (shares(rows, "graded", g) for g in (("fail",), ("marginal",)))
        cells = [f"{100 * x:.0f}" for x in fail]
        for n in (3, 4, 6):
            cells[n - 1] += f" + {100 * doubt[n - 1]:.0f}"
        by_criterion.append([design, kind, *cells])
    words = ["Accepted", "Marginal", "Rejected", "Rejected, strict"]
    show(["Design", "Stocks", "Number", *words], overall)
    show(["Design", "Stocks", *map(str, CRITERIA)], by_criterion)


def show_rho(table: pd.DataFrame) -> None:
    rows = []
    for (design, kind), every in table.groupby(["design", "kind"], sort=False):
        p = every[["BBmsy", "FFmsy"]].dropna()
        found = (*(p <= 0.05).mean(), (p <= 0.05).any(axis=1).mean())
        rows.append([design, kind, f"{len(p)} of {len(every)}", *(f"{100 * x:.0f}" for x in found)])
    show(["Design", "Stocks", "Tested", "B/Bmsy", "F/Fmsy", "Either"], rows)


def write_rates(table: pd.DataFrame) -> None:
    sound = table[table.kind == "sound"].groupby("design", sort=False)
    rates = {
        grading: {
            verdict: {
                design: [round(x, 3) for x in shares(rows, grading, grades)]
                for design, rows in sound
            }
            for verdict, grades in (("fail", ("fail",)), ("marginal", ("marginal", "fail")))
        }
        for grading in ("graded", "strict")
    }
    RATES.write_text(json.dumps(rates) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--sound", type=int, default=100, help="stocks for each design")
    parser.add_argument("--flawed", type=int, default=30, help="for each design and flaw")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--write", action="store_true")
    choice.add_argument("--rho", type=int, nargs="?", const=39, metavar="REPLICATES")
    parser.add_argument("--folder", type=Path, help="stocks.csv and truth.csv, in place of ours")
    given = parser.parse_args()
    if given.write and given.folder:
        parser.error("--write needs the designs that are simulated here")
    names = ["informative"] if given.rho else list(DESIGNS)
    items = list(stocks(names, given.sound, given.flawed, given.seed))
    if given.folder:
        items = from_folder(given.folder)
    if given.rho:
        show_rho(run(lambda stock: tested(stock, given.rho), items, given.workers))
        return
    table = run(judged, items, given.workers)
    show_verdicts(table)
    if given.write:
        write_rates(table)


if __name__ == "__main__":
    main()

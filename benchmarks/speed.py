"""The table of docs/speed.md: this checkout beside an earlier release and beside SPiCT.

    python benchmarks/speed.py [--released PYTHON] [--no-spict] [WORK ...]

PYTHON is that of an environment in which the earlier release is installed. Each release keeps one
process, and they take turns, since a shared machine's speed drifts. All of it takes 20 minutes.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import common
from simulated import write_long_stock

ALBACORE, STOCKS = common.DATA / "albacore.csv", common.DATA / "batch" / "stocks.csv"
BATCH_PEER = common.HERE.parent.parent / "shared" / "tools" / "spict_batch.R"
REPLICATES, YEARS = 48, 15
Work = Callable[[], float]  # it gives the number of things that it has done


def fit(path: str) -> Work:
    import spm

    given = spm.read_input(path)
    return lambda: bool(spm.fit(given.stock, given.model).estimates)


def whole(path: str) -> Work:
    """Fit, residuals, 5 peels, 5 hindcasts, 30 restarts, and 9 scenarios to SPiCT's 8."""
    import assessment

    return lambda: bool(assessment.assess(path).to_dict())


def batch(path: str) -> Work:
    """Fits with their failures and further starts, and the advice."""
    import assessment
    import spm

    stocks = spm.read_stocks(path)
    return lambda: len(assessment.advise_many(stocks, backend="threads"))


def loop(path: str) -> Work:
    """The data of a refit of each length go to `path`, for SPiCT."""
    import mse
    import spm

    model = mse.ProductionModel(spm.fit(spm.read_stock(ALBACORE)))
    simulation, rule = mse.Simulation(model, replicates=REPLICATES, years=YEARS), mse.Refit()
    advice, rows = mse.evaluate(simulation, rule)[rule.name].series("advice"), []

    def same_advice(data: mse.Data) -> float:
        done = round(data.advice_year - simulation.year[0])
        if data.replicate == done:
            series = zip(data.year, data.catch, data.index, strict=True)
            rows.extend(f"{done},{year},{catch},{index}\n" for year, catch, index in series)
        return float(advice[data.replicate, done])

    mse.evaluate(simulation, same_advice)
    Path(path).write_text("".join(["stock,year,catch,index\n", *rows]))
    first = REPLICATES - 1  # all share the first fit
    return lambda: mse.evaluate(simulation, rule)[rule.name].failures["decisions"] - first


def posterior(path: str) -> Work:
    """For the lower effective size of K and r, which varies with the seed."""
    import spm

    found = spm.fit(spm.read_stock(path))
    spm.sample(found, draws=20, warmup=200, chains=1, progress=False)  # which compiles
    seeds = itertools.count()

    def thousands() -> float:
        sizes = spm.sample(found, seed=next(seeds), progress=False).table()["ess_bulk"]
        return sizes[["K", "r"]].min() / 1000

    return thousands


def serve() -> None:
    """For each line, the seconds that one thing takes."""
    works: dict[str, Work] = {}
    for line in sys.stdin:
        if line not in works:
            name, path = json.loads(line)
            works[line] = globals()[name](path)
            if name in ("fit", "whole") or (name == "batch" and len(works) == 1):
                works[line]()
        start, done = time.perf_counter(), 0.0
        while time.perf_counter() - start < 0.2:
            done += works[line]()
        print((time.perf_counter() - start) / done, flush=True)


class Release:
    def __init__(self, python: str, cache: Path) -> None:
        self._python, self._cache, self._processes = python, cache, {}

    def warm(self, work: str, path: Path, cores: int) -> float:
        if cores not in self._processes:
            pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            settings = common.held(cores, SPM_CACHE_DIR=str(self._cache))
            command = [self._python, __file__, "--serve"]
            self._processes[cores] = subprocess.Popen(command, **pipes, **settings)
        process = self._processes[cores]
        print(json.dumps([work, str(path)]), file=process.stdin, flush=True)
        return float(process.stdout.readline())

    def command(self, work: str, path: Path, cores: int) -> float:
        cache = self._cache.with_suffix(".first") if work == "first" else self._cache
        start = [self._python, "-P", "-m", "_spm_jax", "assess", path]
        return common.run([*start, "--out", f"{cache}.out"], cores, SPM_CACHE_DIR=str(cache))[0]


class Row(NamedTuple):
    label: str
    work: str
    path: Path
    cores: int = 1
    turns: int = 7
    target: float | None = 2  # times as fast as commit e2e9d2f


def rows(folder: Path) -> list[Row]:
    cases, long = common.DATA / "cases", write_long_stock(folder / "sixty-years.csv")
    extended = {"quarterly catches": "quarterly", "`spline_ar`": "quarterly-ar"}
    extended |= {"`oscillator`": "quarterly-sde", "robust errors": "robust"}
    return [
        Row("a fit with standard errors: albacore", "fit", ALBACORE),
        Row("60 years and 3 indices", "fit", long),
        *(Row(name, "fit", cases / f"sim-{case}" / "inp.json") for name, case in extended.items()),
        Row("a whole assessment of albacore", "whole", ALBACORE),
        Row("a stock of the batch of 200", "batch", STOCKS, turns=3),
        Row("the same on two cores", "batch", STOCKS, 2, 3, None),
        Row("a refit in the closed loop, two cores", "loop", folder / "refits.csv", 2, 3, 2.2),
        Row("1,000 effective draws of albacore's posterior", "posterior", ALBACORE, 1, 3, 4),
        Row(
            "`spm assess` with its report, cache filled, two cores", "command", ALBACORE, 2, 5, 2.3
        ),
        Row("the same on the very first run, compiling", "first", ALBACORE, 2, 1, 1),
    ]


def spict(row: Row, folder: Path) -> float | None:
    """On one core, in its fastest settings."""
    if row.work in ("fit", "whole"):
        line = common.run(["Rscript", common.HERE / "peer.R", row.path, row.work])[1]
        return median(map(float, line.split()))
    if not BATCH_PEER.exists() or (row.work, row.cores) not in (("batch", 1), ("loop", 2)):
        return None
    return float(common.run(["Rscript", BATCH_PEER, row.path, folder / "spict.csv"])[1])


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--released")
    parser.add_argument("--no-spict", action="store_true")
    parser.add_argument("works", nargs="*")
    given = parser.parse_args()
    of_batch: list[float] = []
    peer = not given.no_spict and common.has_spict()
    print(
        "\n| Work | Time | Earlier release | Ratio | Target | SPiCT | Ratio |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as name:
        folder, pythons = Path(name), filter(None, [sys.executable, given.released])
        releases = [Release(python, folder / f"cache{k}") for k, python in enumerate(pythons)]
        for row in (row for row in rows(folder) if row.work in (given.works or [row.work])):
            way = Release.command if row.work in ("command", "first") else Release.warm
            turns = [[way(one, *row[1:4]) for one in releases] for _ in range(row.turns)]
            ours, *earlier = map(median, zip(*turns, strict=True))
            cells = ["", "", ""]
            if earlier:
                ratio = median(turn[1] / turn[0] for turn in turns)
                target = f"{row.target}{' MISSED' * (ratio < row.target)}" if row.target else ""
                cells = [shown(earlier[0]), f"{ratio:.2f}", target]
            theirs = spict(row, folder) if peer else None
            cells += [shown(theirs), f"{theirs / ours:.0f}"] if theirs else ["", ""]
            print(f"| {row.label} | {shown(ours)} | {' | '.join(cells)} |", flush=True)
            of_batch += [ours] * (row.work == "batch")
    if of_batch:
        print(
            f"\nTwo cores do the batch {of_batch[0] / of_batch[1]:.2f} times as fast (target 1.8)."
        )


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else main()

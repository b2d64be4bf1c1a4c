"""The advice over intermediate catches from 0.3 to 2.5 times the last one, beside full refits.

The stocks are the first of validation_data/batch that have a plausible fit. The refits take
most of the time: `--refit-every 10` makes one for every tenth catch.
"""

import argparse
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import common
import numpy as np

import hcr
import spm

MULTIPLES = np.arange(0.3, 2.5001, 0.005)


class Sweep(NamedTuple):
    largest_jump: float  # between neighbours, as a share of MSY, except where the rule cuts off
    refused: int
    far: int  # from a full refit: by over 10%, or it gives no advice
    far_unsaid: int
    median_gap: float


def fits(count: int) -> Iterator[spm.Fit]:
    every = map(spm.fit, spm.read_stocks(common.DATA / "batch" / "stocks.csv").values())
    return itertools.islice((fit for fit in every if fit.plausible), count)


def refitted(stock: spm.Stock, catch: float) -> float:
    longer = spm.Catch(np.append(stock.catch.time, stock.end), np.append(stock.catch.value, catch))
    try:
        return hcr.advise(spm.fit(spm.Stock(longer, stock.indices))).catch
    except spm.ResultError:
        return math.nan


def sweep(fit: spm.Fit, refit_every: int = 1) -> Sweep:
    stock, advised, gaps, unsaid = fit.stock, [], [], 0
    for place, catch in enumerate(MULTIPLES * stock.catch.value[-1]):
        try:
            advice = hcr.advise(
                fit, interval=(stock.end + 1, stock.end + 2), intermediate_catch=catch
            )
        except spm.ResultError:
            advised.append(math.nan)
            continue
        advised.append(advice.catch)
        if place % refit_every:
            continue
        full = refitted(stock, catch)
        gaps.append(0.0 if advice.catch == full else abs(advice.catch - full) / (full or 1e-300))
        unsaid += not gaps[-1] <= 0.1 and "within 10%" not in advice.caution
    catches = np.array(advised)
    open_at_both = (catches[1:] > 0) & (catches[:-1] > 0)
    return Sweep(
        abs(np.diff(catches))[open_at_both].max(initial=0) / fit.estimates["MSY"].estimate,
        int(np.isnan(catches).sum()),
        int((~(np.array(gaps) <= 0.1)).sum()),
        unsaid,
        float(np.nanmedian(gaps)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=16)
    parser.add_argument("--refit-every", type=int, default=1)
    given = parser.parse_args()
    print(f"{len(MULTIPLES)} catches and {len(MULTIPLES[:: given.refit_every])} refits a stock.\n")
    print(
        "| Stock | Largest jump, of MSY | Refused | Over 10% from a refit | Unsaid | Median gap |"
    )
    print("|---" * 6 + "|")
    for fit in fits(given.stocks):
        jump, refused, far, unsaid, gap = sweep(fit, given.refit_every)
        row = f"{fit.stock.name} | {jump:.2%} | {refused} | {far} | {unsaid} | {gap:.1%}"
        print(f"| {row} |", flush=True)


if __name__ == "__main__":
    main()

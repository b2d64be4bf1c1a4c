"""The error of the last B/Bmsy after three closed years, and of the same stocks fished on.

Each stock has 30 years of Schaefer dynamics under a rising F, and a survey in mid-year. Its two
versions meet the same noise, and differ only in the F of the last three years.
"""

import math

import numpy as np

import spm

YEARS, CLOSED, STEPS, K = 30, 3, 16, 1000.0


def simulated(seed: int, closed: bool) -> tuple[spm.Stock, float]:
    """The stock, and its true B/Bmsy at the end of the data."""
    random = np.random.default_rng(seed)
    r, sdb, last = random.uniform(0.3, 0.8), random.uniform(0.05, 0.15), random.uniform(1.2, 2.2)
    time = np.arange(YEARS * STEPS) / STEPS
    walk = np.cumsum(random.normal(0, 0.05 / STEPS**0.5, len(time)))
    fishing = r / 2 * np.interp(time, (0, YEARS - CLOSED), (0.2, last)) * np.exp(walk)
    if closed:
        fishing[time >= YEARS - CLOSED] = 0
    biomass = [0.9 * K]
    for f, noise in zip(fishing, random.normal(0, sdb / STEPS**0.5, len(time)), strict=True):
        drift = r * (1 - biomass[-1] / K) - f - sdb**2 / 2
        biomass.append(biomass[-1] * math.exp(drift / STEPS + noise))
    catch = (fishing * biomass[:-1]).reshape(YEARS, STEPS).mean(1) * random.lognormal(0, 0.1, YEARS)
    index = 0.01 * np.array(biomass[STEPS // 2 :: STEPS]) * random.lognormal(0, 0.2, YEARS)
    stock = spm.Stock.from_arrays(1995 + np.arange(YEARS), catch, index, timing=0.5)
    bmsy = K / 2 * (1 - sdb**2 / (r / 2 * (2 - r / 2) ** 2))
    return stock, biomass[-1] / bmsy


def errors(closed: bool, stocks: int = 100) -> np.ndarray:
    """Of log B/Bmsy. NaN for a fit that gives none."""
    found = np.full(stocks, np.nan)
    for seed in range(stocks):
        stock, truth = simulated(seed, closed)
        fit = spm.fit(stock)
        if fit.converged:
            found[seed] = math.log(fit.trajectory("BBmsy").at(stock.end).estimate / truth)
    return found


def main() -> None:
    print("| Last three years | Fits | Median absolute error of log B/Bmsy | Median error |")
    print("|---" * 4 + "|")
    for label, closed in (("fished", False), ("closed", True)):
        found = errors(closed)
        row = f"{np.isfinite(found).sum()} | {np.nanmedian(abs(found)):.3f}"
        print(f"| {label} | {row} | {np.nanmedian(found):+.3f} |", flush=True)


if __name__ == "__main__":
    main()

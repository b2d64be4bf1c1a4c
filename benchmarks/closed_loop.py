"""The closed loop under an empirical rule, beside NumPy, on two cores. It takes a minute."""

import sys
import time
from statistics import median
from typing import Any

import common
import numpy as np

PUBLISHED_FITNESS = -0.404  # Fischer et al. (2022): all parameters, with the conditional cap
CHR = {
    "multiplier": (0.01, 2, 0.01),
    "trigger_buffer": (0.1, 2, 0.1),
    "index_lag": (0, 1),
    "recent_years": (1, 5),
    "advice_interval": (1, 5),
}


def pollack(**settings: Any) -> Any:
    """That of Fischer et al. (2022), after the one-way history."""
    import mse

    growth = {"linf": 85.6, "k": 0.19, "weight_a": 0.0076, "weight_b": 3.069}
    life = mse.LifeHistory(**growth, l50=47.1, fbar_ages=(1, 6))
    return mse.AgeModel(life, survey_time="spawning", catchability="total", **settings)


def numpy_loop(simulation: Any) -> np.ndarray:
    """The chr rule as one would write it in NumPy, from the same past and random numbers."""
    outset, size, model = simulation._outset, simulation.replicates, simulation.model
    length, weight, m, maturity, selectivity, _ = model.at_age().to_numpy().T
    most, half, _ = outset.world.dynamics.recruitment
    spawning, counted = outset.world.dynamics.spawning_time, length >= simulation.lc
    past_index, past_catch = outset.past.index[:, 0, :size], outset.past.catch[:, :size]
    good = outset.past.length[:, :size] >= 0.75 * simulation.lc + 0.25 * model.life.linf
    rate, trigger = (past_catch / past_index * good).sum(0) / good.sum(0), 1.4 * past_index.min(0)
    numbers, advice, index = outset.state.numbers[:, :size].T, past_catch[-1], list(past_index[-2:])
    years = []
    for year in range(simulation.years):
        b = np.minimum(1, index[-2] / trigger)
        raw = index[-2] * rate * b * 0.5
        advice = np.where(b < 1, raw, np.clip(raw, 0.7 * advice, 1.2 * advice))
        f = np.minimum(advice / (numbers @ (weight * selectivity)), 5)
        for _ in range(50):  # Newton's method
            fishing = f[:, None] * selectivity
            z = fishing + m
            surviving = np.exp(-z)
            caught = numbers * fishing / z * (1 - surviving)
            slope = numbers * selectivity / z * ((1 - surviving) * m / z + fishing * surviving)
            new = np.minimum(f - (caught @ weight - advice) / (slope @ weight), 5)
            if abs(new - f).max() < 1e-9:
                break
            f = new
        spawners = numbers * np.exp(-spawning * z)
        ssb = spawners @ (weight * maturity)
        index.append(spawners @ weight * outset.noise.index[year, 0, :size])
        mean = caught @ (length * counted) / (caught @ counted) * outset.noise.length[year, :size]
        years.append((ssb, f, caught @ weight, mean, advice))
        left = numbers * surviving
        recruits = most * ssb / (half + ssb) * outset.noise.process[year, :size]
        numbers = np.column_stack([recruits, left[:, :-2], left[:, -2:].sum(1)])
    return np.array(years)


def empirical() -> list[float]:
    """Seconds of ours and of NumPy's, in turns."""
    import mse

    simulation, rule = mse.Simulation(pollack()), mse.Empirical("chr")
    ssb = mse.evaluate(simulation, rule)["chr"].series("ssb")
    np.testing.assert_allclose(ssb, numpy_loop(simulation)[:, 0].T, rtol=1e-6)
    ours, theirs = [], []
    for _ in range(10):
        ours += common.seconds_of(lambda: mse.evaluate(simulation, rule), 10)
        theirs += common.seconds_of(lambda: numpy_loop(simulation), 3)
    return [median(ours), median(theirs)]


def tuning() -> list[float]:
    import mse

    # With a survey lag of 1, index_lag is the n0 of Fischer et al.
    simulation = mse.Simulation(pollack(observation=mse.Observation(survey_lag=1)))
    start = time.perf_counter()
    tuned = mse.optimise(simulation, mse.Empirical("chr"), CHR)
    return [time.perf_counter() - start, len(tuned.trials()), *tuned.table()["fitness"]]


def scaled(replicates: int) -> list[float]:
    """Seconds and further megabytes for the history, the loop and the statistics."""
    import mse

    def whole(size: int) -> None:
        mse.evaluate(mse.Simulation(pollack(), replicates=size), mse.Empirical("chr")).table()

    whole(2)
    before = common.peak_megabytes()
    return [
        median(common.seconds_of(lambda: whole(replicates), 3)),
        common.peak_megabytes() - before,
    ]


def main() -> None:
    ours, theirs = common.call(empirical, cores=2)[1]
    print(
        f"chr, 500 replicates of 50 years: {1e3 * ours:.1f} ms, and {1e3 * theirs:.1f} ms in NumPy."
        f" The ratio is {theirs / ours:.1f}, for a target of 5."
    )
    if "--quick" in sys.argv:
        return
    seconds, trials, fitness, fresh = common.call(tuning, cores=2)[1]
    print(
        f"\nTuning chr on pollack takes {seconds:.0f} s for {trials:.0f} trials. Its MSY-PA fitness"
        f" is {fitness:.3f}, and {fresh:.3f} on fresh numbers; {PUBLISHED_FITNESS} is published."
    )
    print("\n| Replicates | Seconds | Further MB |\n|---|---|---|")
    for replicates in (1000, 2500, 10_000):
        seconds, memory = common.call(scaled, replicates, cores=2)[1]
        print(f"| {replicates} | {seconds:.2f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    common.serve(globals())

"""The loops by season, by length and of a community, each beside a vectorised NumPy one.

All are warm, on two cores, at their reports' sizes. The peers start from the same past, and are
checked to give the same results. It takes two minutes.
"""

import sys
from statistics import median
from typing import Any

import common
import numpy as np

SIMULATIONS = common.DATA / "mse"


def f_for(target: Any, numbers: Any, mortality: Any, pattern: Any, weight: Any, most: float) -> Any:
    """By Newton's method, for one season. Arrays are [classes, replicates]."""
    f = np.minimum(target / np.maximum((numbers * pattern * weight).sum(0), 1e-300), most)
    for _ in range(50):
        fishing = f * pattern
        z = fishing + mortality
        surviving = np.exp(-z)
        exposed = numbers * pattern * weight / z
        slope = (exposed * ((1 - surviving) * mortality / z + fishing * surviving)).sum(0)
        new = np.minimum(f - (f * (exposed * (1 - surviving)).sum(0) - target) / slope, most)
        if abs(new - f).max() < 1e-9:
            break
        f = new
    return new


def sprat(simulation: Any) -> np.ndarray:
    import jax

    size, outset = simulation.replicates, simulation._outset
    parts = outset.state, outset.assessed, outset.noise.process
    (numbers, pattern, (m, weight, spawning)), assessed, recruits = jax.tree.map(
        lambda x: x[..., :size], parts
    )
    later = np.vstack([spawning[1:], spawning[-1]])

    def year(numbers: Any, pattern: Any, f: Any) -> tuple[Any, Any, Any]:
        """The catch, its slope in F, and the survivors."""
        z = f * pattern + m
        surviving = np.exp(-z)
        alive = numbers * np.concatenate([surviving[:1] ** 0, surviving.cumprod(0)])
        per_f = alive[:-1] * pattern * weight * (1 - surviving) / z
        inner = pattern * (surviving / (1 - surviving) - 1 / z) - (pattern.cumsum(0) - pattern)
        return f * per_f.sum((0, 1)), (per_f * (1 + f * inner)).sum((0, 1)), alive[-1]

    logs, ssb = [np.full(size, np.log(simulation.model.recruits).mean())] * 11, []
    for errors, estimated, recruited in zip(*assessed, recruits, strict=True):
        seen = np.vstack([np.exp(np.mean(logs[-11:-1], 0)), (numbers * errors)[1:]])
        logs.append(np.log(numbers[0] * errors[0]))
        f, spawners, exposure = np.zeros(size), seen * np.exp(-m.sum(0)) * later, estimated.sum(0)
        for _ in range(50):
            left = spawners * np.exp(-f * exposure)
            step = np.log(left.sum(0) / 125_000) * left.sum(0) / (left * exposure).sum(0)
            f, old = np.clip(f + step, 0, 0.69), f
            if abs(f - old).max() < 1e-9:
                break
        tac = year(seen, estimated, f)[0]
        for _ in range(50):
            catch, slope, left = year(numbers, pattern, f)
            f, old = np.clip(f - (catch - tac) / slope, 0, 2.35), f
            if abs(f - old).max() < 1e-9:
                break
        ssb.append((numbers * spawning).sum(0))
        share = np.minimum(1, (left * later).sum(0) / simulation.model.breakpoint)
        numbers = np.vstack([recruited * share, left[:-2], left[-2:].sum(0)])
    return np.array(ssb)


def rays(simulation: Any) -> np.ndarray:
    """The combined rule at an SPR of 40%. It draws its own errors by class, as ours does."""
    import hcr

    size, outset, model = simulation.replicates, simulation._outset, simulation.model
    at, random, sex = outset.world.dynamics, np.random.default_rng(0), model.female
    life = {"linf": sex.linf, "lmat": sex.lmat, "weight_exponent": sex.weight_b}
    m_over_k = sex.natural_mortality / sex.k
    reference = hcr.expected_lengths(0.4, lc=simulation.lc, m_over_k=m_over_k, **life).mean_length
    numbers, tac, females = outset.state[:, :size], outset.past.catch[-1, :size], len(at.length)
    cpue, lengths = list(outset.past.index[:, 0, :size]), list(outset.past.length[:, :size])
    ssb = []
    for year in range(simulation.years):
        if year % 4 == 0:
            trend = np.mean(cpue[-3:-1], 0) / np.mean(cpue[-8:-3], 0)
            tac = tac * np.clip(trend * np.mean(lengths[-5:-1], 0) / reference, 0.75, 1.05)
        selectivity = at.selectivity * np.exp(0.1 * random.standard_normal(numbers.shape))
        f = f_for(tac, numbers, at.mortality, selectivity, at.weight, 2.0)
        z = at.mortality + f * selectivity
        survivors = numbers * np.exp(-z)
        caught = (numbers - survivors) * f * selectivity / z
        sample = random.poisson(0.001 * caught[:females]) * at.counted
        lengths.append(at.length[:, 0] @ sample / sample.sum(0))
        cpue.append(at.weight[:, 0] @ caught / f * outset.noise.index[year, 0, :size])
        ssb.append(at.spawning_weight[:, 0] @ numbers)
        mothers = at.maturity[:, 0] @ numbers[:females]
        recruits = model.recruits_per_female * mothers / (1 + model.density_dependence * mothers)
        moved = survivors * at.moving
        numbers = survivors - moved + at.entering * recruits * outset.noise.process[year, 0, :size]
        numbers[1:] += moved[:-1]
    return np.array(ssb)


def community(simulation: Any, every_class: bool) -> np.ndarray:
    """With `every_class` of every species, as the model is written; or just those with fish."""
    size, outset, model = simulation.replicates, simulation._outset, simulation.model
    web, species = outset.world.dynamics, len(model.f)
    living = np.flatnonzero(web.weight[:, 0])
    owner, rows, total = web.species[living], np.arange(len(living)), len(living)
    if every_class:
        first = np.array([rows[owner == place][0] for place in range(species)])
        rows, total = owner * 32 + rows - first[owner], species * 32

    def spread(values: Any) -> Any:
        found = np.zeros((total, *values.shape[1:]))
        found[rows] = values[living]
        return found

    food, appetite = np.zeros((2, len(web.weight), len(web.weight)))
    predators, prey = web.food.shape
    food[:predators, -prey:], appetite[-prey:, :predators] = web.food, web.appetite
    food, appetite = (spread(spread(matrix).T).T for matrix in (food, appetite))
    member, numbers = spread(web.member[:species].T), spread(outset.state.numbers[:, :size])
    weight, spawning = spread(web.weight), spread(web.weight * web.maturity)
    selectivity, background = spread(web.selectivity), spread(web.background) + 1e-5
    moving, entering = spread(web.moving), spread(web.entering)
    target, trigger = model._f[:, None], 0.3 * model._points.unfished[:, None]
    ssb = list(np.stack([one.past.ssb[-2:, :size] for one in outset.stocks.values()], 1))
    catches, errors = [], np.exp(0.2 * simulation._kept["assessed", 0.8][..., :size] - 0.02)
    for year in range(simulation.years):
        f = target * np.minimum(1, ssb[-2] * errors[year] / trigger)
        fishing = member @ (f * outset.noise.implementation[year, :, :size]) * selectivity / 10
        recruits = np.minimum(
            web.recruit_slope * (member.T @ (numbers * spawning)), web.most_recruits
        )
        numbers = numbers + entering * (member @ (recruits * outset.noise.process[year, :, :size]))
        summed = caught = 0
        for _ in range(10):
            z = fishing + background + appetite @ (numbers / (food @ numbers + web.other_food))
            survivors = numbers * np.exp(-z)
            caught = caught + (numbers - survivors) * fishing / z
            moved = survivors * moving
            numbers = survivors - moved
            numbers[1:] += moved[:-1]
            summed = summed + numbers
        ssb.append(member.T @ (summed * spawning) / 10)
        catches.append(member.T @ (caught * weight))
    return np.sum(ssb[2:], 1)


def twenty_one_species() -> Any:
    """Invented, with the spread of sizes and the share of predators of the North Sea model."""
    import mse

    species = {}
    for place, linf in enumerate(17 * (150 / 17) ** (np.linspace(0, 1, 21) ** 1.1)):
        species[f"s{place}"] = mse.Species(
            linf=linf,
            k=9 / linf**0.85,
            lmat=0.5 * linf,
            recruit_slope=3e7 * linf**-3.7,
            most_recruits=1e9 * linf**-4,
            selectivity_l50=0.4 * linf,
        )
    names = list(species)
    diet = dict.fromkeys((*names[7:15:2], *names[15:]), names[:19])
    whole = mse.Community(species, diet, other_food=1e6)
    return mse.CommunityModel(whole, f=0.2, implementation=mse.Implementation(sd=0.3))


def timed(name: str) -> list[float]:
    """Seconds of ours and of NumPy's, in turns."""
    import mse
    from assessment._config.simulation import read

    if name.startswith("community"):
        simulation = mse.Simulation(twenty_one_species(), replicates=100, years=100)
        rule = mse.CommunityRule("present", trigger=0.3)

        def peer(simulation: Any) -> np.ndarray:
            return community(simulation, name == "community")
    else:
        file = "escapement.toml" if name == "sprat" else "rays/thornback.toml"
        study, peer = read(SIMULATIONS / file), globals()[name]
        simulation = study.simulation(False)
        rule = study.procedures["Fcap 0.69" if name == "sprat" else "cpue Lmean_SPR40"]
    ssb, theirs = mse.evaluate(simulation, {"it": rule})["it"].series("ssb").T, peer(simulation)
    if name == "rays":
        np.testing.assert_allclose(ssb.mean(1), theirs.mean(1), rtol=0.02)
    else:
        np.testing.assert_allclose(ssb, theirs, rtol=1e-6)
    ours, others = [], []
    for _ in range(10 if name == "sprat" else 2):
        ours += common.seconds_of(lambda: mse.evaluate(simulation, rule), 5)
        others += common.seconds_of(lambda: peer(simulation), 1)
    return [median(ours), median(others)]


def main() -> None:
    labels = {
        "sprat": "escapement by age and season: 1,000 replicates of 35 years",
        "rays": "thornback ray by length: 1,000 of 160",
        "community": "21 species in 32 classes: 100 of 100",
        "community, compact": "the same, where the peer keeps only the classes that hold fish",
    }
    print("| Loop | Ours | NumPy | Ratio |\n|---|---|---|---|")
    for name in sys.argv[1:] or labels:
        ours, theirs = common.call(timed, name, cores=2)[1]
        cells = f"{1e3 * ours:.3g} ms | {1e3 * theirs:.0f} ms | {theirs / ours:.1f}"
        print(f"| {labels[name]} | {cells} |", flush=True)


if __name__ == "__main__":
    common.serve(globals())

"""Effective samples a second on albacore, on one core, beside plain NumPyro NUTS.

The peer samples the centred joint model with NumPyro's defaults, the same priors, and a start at
the fit's mode. With --stocks, this prints instead how the defaults do on albacore and on the first
ten stocks of the batch that SPiCT fits, which takes about five minutes of one core.
"""

import csv
import sys
import time
from typing import Any

import common
import numpy as np

ALBACORE = common.DATA / "albacore.csv"


def checks(draws: dict[str, np.ndarray]) -> list[float]:
    """The lower effective size and the higher R-hat of K and r."""
    from spm._posterior.convergence import mixing

    both = [mixing(np.asarray(draws[name])) for name in ("K", "r")]
    return [min(own.ess_bulk for own in both), max(own.rhat for own in both)]


def ours() -> list[float]:
    import spm

    fit = spm.fit(spm.read_stock(ALBACORE))
    start = time.perf_counter()
    spm.sample(fit, draws=20, warmup=200, chains=1, progress=False)  # which compiles
    middle = time.perf_counter()
    posterior = spm.sample(fit, progress=False)
    seconds = time.perf_counter() - middle
    draws = {name: own.draws for name, own in posterior.estimates.items()}
    return [seconds, *checks(draws), posterior.diagnostics["divergences"], middle - start]


def centred_model(fit: Any, priors: dict[str, Any]) -> None:
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist

    def flat(name: str, *shape: int) -> Any:
        return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))

    def normal(name: str, value: Any, mean: Any, sd: Any) -> None:
        numpyro.factor(name, dist.Normal(mean, sd).log_prob(value).sum())

    step, years = fit.model.step, len(fit.stock.catch.value)
    logs = {name: flat(f"log_{name}") for name in fit._setup.parameters.estimated}
    p = {name: jnp.exp(value) for name, value in logs.items()}
    b, f = flat("b", fit._setup.length), flat("f", fit._setup.length)
    logs |= {"alpha1": logs["sdi1"] - logs["sdb"], "beta": logs["sdc"] - logs["sdf"]}
    logs |= {"bkfrac": b[0] - logs["K"], "F": f[0]}
    for name, prior in priors.items():
        normal(f"prior_{name}", logs[name], np.log(prior.median), prior.sd)
    n, capacity = p["n"], numpyro.deterministic("K", p["K"])
    r = numpyro.deterministic("r", n ** (n / (n - 1)) * p["m"] / capacity)
    drift = -r * jnp.expm1((n - 1) * (b - logs["K"])) / (n - 1) - jnp.exp(f) - p["sdb"] ** 2 / 2
    normal("biomass", b[1:], (b + step * drift)[:-1], p["sdb"] * step**0.5)
    normal("fishing", f[1:], f[:-1], p["sdf"] * step**0.5)
    caught = (step * jnp.exp(b + f))[:-1].reshape(years, -1).sum(1)
    normal("catch", np.log(fit.stock.catch.value), jnp.log(caught), p["sdc"])
    seen = logs["q1"] + b[: -1 : round(1 / step)]
    normal("index", np.log(fit.stock.indices[0].value), seen, p["sdi1"])


def peer(draws: int) -> list[float]:
    import jax
    from numpyro import infer

    import spm
    from spm._posterior import weak

    jax.config.update("jax_enable_x64", True)
    fit = spm.fit(spm.read_stock(ALBACORE))
    priors = {name: own.prior for name, own in weak.added(fit, weak.choose(fit)).priors.items()}
    mode = {f"log_{name}": np.log(own.estimate) for name, own in fit.estimates.items()}
    mode |= {name.lower(): np.log(fit.trajectory(name).estimate) for name in "BF"}
    kernel = infer.NUTS(
        lambda: centred_model(fit, priors), init_strategy=infer.init_to_value(values=mode)
    )
    sampler = infer.MCMC(
        kernel,
        num_warmup=draws,
        num_samples=draws,
        num_chains=2,
        chain_method="sequential",
        progress_bar=False,
    )
    start = time.perf_counter()
    sampler.run(jax.random.key(0))
    found = checks(sampler.get_samples(group_by_chain=True))
    return [
        time.perf_counter() - start,
        *found,
        float(sampler.get_extra_fields()["diverging"].mean()),
    ]


def stocks() -> None:
    import spm

    batch = spm.read_stocks(common.DATA / "batch" / "stocks.csv")
    with open(common.DATA / "batch" / "spict.csv", newline="") as file:
        names = [row["stock"] for row in csv.DictReader(file) if row["converged"] == "TRUE"][:10]
    print("| Stock | Draws | Highest R-hat | Effective, K | Effective, r | Divergences | CPU |")
    print("|---" * 7 + "|")
    for stock in (spm.read_stock(ALBACORE), *(batch[name] for name in names)):
        fit, start = spm.fit(stock), time.process_time()
        posterior = spm.sample(fit, progress=False)
        found, sizes = posterior.diagnostics, posterior.table()["ess_bulk"]
        print(
            f"| {stock.name} | {posterior.draws} | {found['rhat']:.3f} | {sizes['K']:.0f} |"
            f" {sizes['r']:.0f} | {found['divergences']:.1%} |"
            f" {time.process_time() - start:.0f} s |",
            flush=True,
        )


def main() -> None:
    if "--stocks" in sys.argv:
        return stocks()
    *own, compiling = common.call(ours, SPM_CACHE_DIR="")[1]
    theirs = common.call(peer, 1000)[1]
    rows = {
        "plain NumPyro, 2 chains of 1000 after 1000, compiling": theirs,
        "`spm.sample`, compiling": [own[0] + compiling, *own[1:]],
        "`spm.sample`, compiled": own,
    }
    print(
        "| Sampler | Time | Effective, K or r | R-hat | Divergences | A second | Ratio | Target |"
    )
    print("|---" * 8 + "|")
    for name, (seconds, size, rhat, divergent) in rows.items():
        ratio = size / seconds / (theirs[1] / theirs[0])
        target = "-" if name.startswith("plain") else "10" + " MISSED" * (ratio < 10)
        print(
            f"| {name} | {seconds:.0f} s | {size:.0f} | {rhat:.3f} | {divergent:.1%} |"
            f" {size / seconds:.3g} | {ratio:.0f} | {target} |"
        )


if __name__ == "__main__":
    common.serve(globals())

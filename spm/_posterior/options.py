"""The settings of the sampler."""

from typing import Literal, NamedTuple

from spm._common.errors import InputError, count, number, unknown

MOST_DRAWS, MOST_WARMUP, MOST_CHAINS = 100_000, 100_000, 100
MOST_IN_ALL = 400_000  # draws of all chains; each keeps some 5 kB of states and observations
METHODS = {
    "laplace": "approximate: NUTS on the parameters, with the states integrated out by Laplace",
    "exact": "exact but for Monte Carlo error: NUTS, corrected by importance sampling",
}


class Options(NamedTuple):
    method: Literal["laplace", "exact"] = "laplace"
    draws: int | None = None
    warmup: int = 500
    chains: int = 4
    seed: int = 0
    target_accept: float = 0.95

    def checked(self) -> "Options":
        if self.method not in tuple(METHODS):
            raise unknown("method", self.method, METHODS)
        options = Options(
            self.method,
            None if self.draws is None else count(self.draws, "draws", least=20, most=MOST_DRAWS),
            count(self.warmup, "warmup", least=20, most=MOST_WARMUP),
            count(self.chains, "chains", most=MOST_CHAINS),
            count(self.seed, "seed", least=0, most=2**52),
            number(self.target_accept, "target_accept", above=0, below=1),
        )
        if options.draws and options.chains * options.draws > MOST_IN_ALL:
            raise InputError(
                f"{options.chains} chains of {options.draws:,} draws are over the limit of"
                f" {MOST_IN_ALL:,} draws in all. Give fewer chains or draws."
            )
        return options

"""The settings of the sampler."""

from typing import Literal, NamedTuple

from spm._errors import count, number, unknown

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
        return Options(
            self.method,
            None if self.draws is None else count(self.draws, "draws", least=20),
            count(self.warmup, "warmup", least=20),
            count(self.chains, "chains"),
            count(self.seed, "seed", least=0),
            number(self.target_accept, "target_accept", above=0, below=1),
        )

"""Replicates in blocks of one size, which share compiled code, and their random numbers."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

BLOCK = 256


def part(tree: Any, which: slice | np.ndarray) -> Any:
    """Some replicates of every array. Plain numbers hold for all, and stay."""
    return jax.tree.map(lambda leaf: leaf[..., which] if getattr(leaf, "ndim", 0) else leaf, tree)


def in_blocks(function: Callable[..., Any], tree: Any, total: int, size: int = BLOCK) -> Any:
    """`function(*tree)` for `total` replicates. The last block is filled up with copies."""
    results = []
    for first in range(0, total, size):
        whole = first + size <= total
        rows = slice(first, first + size) if whole else np.arange(first, first + size) % total
        results.append(function(*part(tree, rows)))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves, -1)[..., :total], *results)


class Joined(Mapping[str, np.ndarray]):
    """Series that came in parts. Each is put together when it is first read: a search reads few."""

    def __init__(self, total: int) -> None:
        self.parts: list[tuple[slice | np.ndarray, dict[str, np.ndarray]]] = []
        self._total, self._whole = total, dict[str, np.ndarray]()

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._whole:
            first = self.parts[0][1][name]
            whole = np.empty((*first.shape[:-1], self._total), first.dtype)
            for rows, series in self.parts:
                whole[..., rows] = series[name]
            self._whole[name] = whole
        return self._whole[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts[0][1] if self.parts else ())

    def __len__(self) -> int:
        return len(list(iter(self)))


class Draws(NamedTuple):
    """Random numbers by their purpose, year and replicate.

    Each is fixed by those three and the seed, so neither more years, more replicates nor other
    errors change it.
    """

    seed: int
    lanes: int  # the replicates, rounded up to whole blocks
    given: Mapping[str, np.ndarray]  # as [years, replicates], in place of our own

    def generator(self, purpose: str, block: int) -> np.random.Generator:
        return np.random.default_rng([zlib.crc32(purpose.encode()), block, self.seed])

    def _drawn(self, method: str, purpose: str, shape: tuple[int, ...]) -> np.ndarray:
        if purpose in self.given:
            given = self.given[purpose][: shape[0]]
            return given[:, np.arange(self.lanes) % given.shape[1]].astype(float)
        blocks = [
            getattr(self.generator(purpose, block), method)((*shape, BLOCK))
            for block in range(self.lanes // BLOCK)
        ]
        return np.concatenate(blocks, -1)

    def normal(self, purpose: str, *shape: int) -> np.ndarray:
        return self._drawn("standard_normal", purpose, shape)

    def uniform(self, purpose: str, *shape: int) -> np.ndarray:
        return self._drawn("random", purpose, shape)

    def factors(self, purpose: str, years: int, sd: Any, correlation: float = 0.0) -> np.ndarray:
        """Log-normal errors with a median of 1."""
        if not np.any(sd):
            return np.ones((years, self.lanes))
        return np.exp(sd * correlated(self.normal(purpose, years), correlation))


def correlated(normal: np.ndarray, correlation: float) -> np.ndarray:
    """An autoregression of variance 1 along the first axis."""
    if not correlation:
        return normal
    series = normal.copy()
    for year in range(1, len(series)):
        series[year] = correlation * series[year - 1] + math.sqrt(1 - correlation**2) * normal[year]
    return series

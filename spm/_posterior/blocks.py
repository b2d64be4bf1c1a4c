"""Kernels of a fixed number of rows, on any number of them."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def joined(parts: list[Any], axis: int = 0) -> Any:
    return jax.tree.map(lambda *arrays: np.concatenate(arrays, axis), *parts)


def split(rows: Any, size: int) -> list[Any]:
    """Blocks of `size` rows. The last repeats its last row."""
    total = len(jax.tree.leaves(rows)[0])
    picks: list[Any] = [slice(start, start + size) for start in range(0, total, size)]
    picks[-1] = np.minimum(picks[-1].start + np.arange(size), total - 1)
    return [jax.tree.map(lambda array, pick=pick: array[pick], rows) for pick in picks]


def in_blocks(kernel: Callable[[Any], Any], rows: Any, size: int) -> Any:
    total = len(jax.tree.leaves(rows)[0])
    whole = joined([kernel(block) for block in split(rows, size)])
    return jax.tree.map(lambda array: array[:total], whole)


def seeds(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.integers(2**31, size=shape)

"""Linear algebra on nested tuples, whose entries are scalars or whole arrays of steps.

A Python 0.0 or 1.0 is a structural constant: it is folded away while tracing, which XLA may not
do for floating-point numbers.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

Tensor: TypeAlias = Any  # a JAX array inside a kernel, and a NumPy array outside it
Entry: TypeAlias = Any  # a JAX array, or a Python float that is the same at every step
Vector: TypeAlias = tuple[Entry, ...]
Matrix: TypeAlias = tuple[Vector, ...]
Symmetric: TypeAlias = tuple[Vector, ...]  # row i holds columns 0 to i


def _is(entry: Entry, constant: float) -> bool:
    return isinstance(entry, float) and entry == constant


def times(a: Entry, b: Entry) -> Entry:
    if _is(a, 0.0) or _is(b, 0.0):
        return 0.0
    return b if _is(a, 1.0) else a if _is(b, 1.0) else a * b


def total(entries: Iterable[Entry]) -> Entry:
    terms = [entry for entry in entries if not _is(entry, 0.0)]
    return sum(terms[1:], terms[0]) if terms else 0.0


def plus(a: Entry, b: Entry) -> Entry:
    return total((a, b))


def minus(a: Entry, b: Entry) -> Entry:
    return a if _is(b, 0.0) else a - b


def dot(a: Iterable[Entry], b: Iterable[Entry]) -> Entry:
    """The inner product; the shorter vector counts as padded with zeros."""
    return total(times(x, y) for x, y in zip(a, b, strict=False))


def apply(matrix: Matrix, vector: Vector) -> Vector:
    return tuple(dot(row, vector) for row in matrix)


def transpose(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def symmetric(size: int, entry: Callable[[int, int], Entry]) -> Symmetric:
    return tuple(tuple(entry(i, j) for j in range(i + 1)) for i in range(size))


def full(matrix: Symmetric) -> Matrix:
    size = range(len(matrix))
    return tuple(tuple(matrix[max(i, j)][min(i, j)] for j in size) for i in size)


def congruence(matrix: Symmetric, change: Matrix) -> Symmetric:
    """changeᵀ · matrix · change."""
    columns = transpose(change)
    products = [apply(full(matrix), column) for column in columns]
    return symmetric(len(columns), lambda i, j: dot(columns[i], products[j]))

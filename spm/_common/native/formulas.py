"""Functions that are written out in plainer operations.

LLVM would call the C library for one entry at a time, so arrays have an exp and a log of their own.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from spm._common.native.graph import BOOL, DOUBLE, INDEX, Graph, Node

# log 2 in two parts, the first of which times any exponent is exact.
_LOG_2 = 0.693145751953125, 1.4286068203094172e-06
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the last bits
_MANTISSA, _BIAS = 52, 1023


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


def compare(g: Graph, relation: str, a: Node, b: Any) -> Node:
    return g.each(relation, a, b, dtype=BOOL)


def where(g: Graph, condition: Node, yes: Any, no: Node) -> Node:
    return g.each("select", condition, yes, no)


def convert(g: Graph, x: Node, dtype: np.dtype) -> Node:
    if dtype == x.dtype:
        return x
    return compare(g, "NE", x, 0) if dtype == BOOL else g.each("convert", x, dtype=dtype)


def clamp(g: Graph, low: Any, x: Node, high: Any) -> Node:
    return g.each("minimum", g.each("maximum", x, low), high)


def _polynomial(g: Graph, x: Node, coefficients: list[float]) -> Node:
    """From the highest power down."""
    value: Any = coefficients[0]
    for coefficient in coefficients[1:]:
        value = g.each("add", g.each("multiply", x, value), coefficient)
    found: Node = value
    return found


def _exp(g: Graph, x: Node) -> Node:
    """2^k exp(r), with r within log(2)/2, where 14 terms of its series are exact to round-off."""
    r = where(
        g, compare(g, "LT", x, -746.0), -746.0, where(g, compare(g, "GT", x, 710.0), 710.0, x)
    )
    rounded = g.each("add", g.each("multiply", r, 1 / math.log(2)), _ROUNDER)
    for part in _LOG_2:
        r = g.each("subtract", r, g.each("multiply", g.each("subtract", rounded, _ROUNDER), part))
    value = _polynomial(g, r, [1 / math.factorial(power) for power in range(13, -1, -1)])
    k = g.each("subtract", g.each("bitcast", rounded, dtype=INDEX), _bits(_ROUNDER))
    half = g.each("ashr", k, 1)
    for power in (half, g.each("subtract", k, half)):  # since 2^k itself may be out of range
        scale = g.each("shl", g.each("add", power, _BIAS), _MANTISSA)
        value = g.each("multiply", value, g.each("bitcast", scale, dtype=DOUBLE))
    return value


def _log(g: Graph, x: Node) -> Node:
    """k log 2 + 2 atanh((m - 1) / (m + 1)), with x = 2^k m and m from √½ to √2."""
    tiny = compare(g, "LT", x, 2.0**-1000)
    bits = g.each("bitcast", where(g, tiny, g.each("multiply", x, 2.0**100), x), dtype=INDEX)
    k = g.each("ashr", g.each("subtract", bits, _bits(math.sqrt(0.5))), _MANTISSA)
    m = g.each("bitcast", g.each("subtract", bits, g.each("shl", k, _MANTISSA)), dtype=DOUBLE)
    k = convert(
        g, convert(g, where(g, tiny, g.each("subtract", k, 100), k), np.dtype("i4")), DOUBLE
    )
    s = g.each("divide", g.each("subtract", m, 1.0), g.each("add", m, 1.0))
    series = _polynomial(g, g.each("multiply", s, s), [2 / odd for odd in range(21, 0, -2)])
    value = g.each("multiply", s, series)
    for part in reversed(_LOG_2):
        value = g.each("add", value, g.each("multiply", k, part))
    value = where(g, compare(g, "LT", x, math.inf), value, x)
    otherwise = where(g, compare(g, "EQ", x, 0.0), -math.inf, g.constant(math.nan, DOUBLE))
    return where(g, compare(g, "GT", x, 0.0), value, otherwise)


def _log1p(g: Graph, x: Node) -> Node:
    """Kahan's way, in which the rounding of 1 + x cancels."""
    whole = g.each("add", x, 1.0)
    value = g.each("multiply", _log(g, whole), g.each("divide", x, g.each("subtract", whole, 1.0)))
    same = g.each("or", compare(g, "EQ", whole, 1.0), compare(g, "EQ", x, math.inf))
    return where(g, same, x, value)


def _expm1(g: Graph, x: Node) -> Node:
    series = _polynomial(g, x, [1 / math.factorial(power) for power in range(15, 0, -1)])
    small = compare(g, "LT", g.each("abs", x), 0.5)
    return where(g, small, g.each("multiply", x, series), g.each("subtract", _exp(g, x), 1.0))


def _elementary(name: str, on_array: Callable[[Graph, Node], Node], g: Graph, x: Node) -> Node:
    wide = convert(g, x, DOUBLE)
    return convert(g, on_array(g, wide) if any(g.layout(x)[2]) else g.each(name, wide), x.dtype)


def _from_library(name: str, g: Graph, *operands: Node) -> Node:
    return convert(g, g.each(name, *(convert(g, x, DOUBLE) for x in operands)), operands[0].dtype)


def _power(g: Graph, x: Node, exponent: Node) -> Node:
    root = g.layout(exponent)[0]
    if root.op == "constant" and root.detail == np.array(0.5, x.dtype).tobytes():
        return g.each("sqrt", x)  # which differs only at -inf
    return _from_library("pow", g, x, exponent)


def _sign(g: Graph, x: Node) -> Node:
    return where(g, compare(g, "GT", x, 0), 1, where(g, compare(g, "LT", x, 0), -1, x))


def _quotient(op: str, g: Graph, a: Node, b: Node) -> Node:
    """The processor traps on a whole number over 0, and on the lowest over -1. XLA does not."""
    if a.dtype.kind == "f":
        return g.each(op, a, b)
    by_zero = trapped = compare(g, "EQ", b, 0)
    if a.dtype.kind == "i":
        lowest = compare(g, "EQ", a, np.iinfo(a.dtype).min)
        trapped = g.each("or", by_zero, g.each("and", lowest, compare(g, "EQ", b, -1)))
    return where(g, by_zero, -1 if op == "divide" else a, g.each(op, a, where(g, trapped, 1, b)))


def _shift(op: str, g: Graph, x: Node, places: Node) -> Node:
    """LLVM leaves a shift by all of the bits undefined."""
    last = 8 * x.dtype.itemsize - 1
    within = g.each("and", compare(g, "GE", places, 0), compare(g, "LE", places, last))
    shifted = g.each(op, x, where(g, within, places, g.constant(last, x.dtype)))
    return shifted if op == "ashr" else where(g, within, shifted, g.constant(0, x.dtype))


FORMULAS: dict[str, Callable[..., Node]] = {
    "clamp": clamp,
    "sign": _sign,
    "not": lambda g, x: g.each("xor", x, -1),
    "is_finite": lambda g, x: compare(g, "LT", g.each("abs", x), math.inf),
    "rsqrt": lambda g, x: g.each("divide", 1.0, g.each("sqrt", x)),
    "divide": functools.partial(_quotient, "divide"),
    "remainder": functools.partial(_quotient, "remainder"),
    "shift_left": functools.partial(_shift, "shl"),
    "shift_right_logical": functools.partial(_shift, "lshr"),
    "shift_right_arithmetic": functools.partial(_shift, "ashr"),
    "exponential": functools.partial(_elementary, "exp", _exp),
    "exponential_minus_one": functools.partial(_elementary, "expm1", _expm1),
    "log": functools.partial(_elementary, "log", _log),
    "log_plus_one": functools.partial(_elementary, "log1p", _log1p),
    "power": _power,
    "sine": functools.partial(_from_library, "sin"),
    "cosine": functools.partial(_from_library, "cos"),
    "tanh": functools.partial(_from_library, "tanh"),
}

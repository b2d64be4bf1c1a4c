"""Loops over the entries of arrays, eight at a time along one axis."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from spm._common.native.graph import BOOL, INDEX, Shape
from spm._common.native.instructions import Code, type_of

_WIDTH = 8


class Place(NamedTuple):
    """Where an array's entries are. Without strides, `at` is itself the value of each."""

    at: str
    dtype: np.dtype
    strides: Shape | None = None


class Total(NamedTuple):
    """A reduction. Its place has a stride of 0 on each axis that it removes."""

    op: str
    identity: str
    place: Place


class Turn(NamedTuple):
    """One turn of a loop."""

    code: Code
    position: dict[int, str]  # on each axis
    axis: int  # along which it takes several entries
    width: int
    mask: str  # of the entries before the end of that axis; empty if all always are

    def _steps(self, stride: int) -> str:
        return f"<{', '.join(f'i64 {k * stride}' for k in range(self.width))}>"

    def _address(self, place: Place) -> tuple[str, int]:
        """Of the turn's entries, and the stride between them."""
        at, strides = place.at, place.strides or ()
        for axis, index in self.position.items():
            if strides[axis] and index != "0":
                offset = self.code.value(f"mul nsw i64 {index}, {strides[axis]}")
                at = self.code.address(at, place.dtype, offset)
        stride = strides[self.axis] if self.width > 1 else 0
        if stride not in (0, 1):
            at = self.code.address(at, place.dtype, self._steps(stride), self.width)
        return at, stride

    def read(self, place: Place) -> str:
        if place.strides is None:
            return self.code.spread(place.at, place.dtype, self.width)
        at, stride = self._address(place)
        if not stride:
            return self.code.spread(self.code.load(at, place.dtype), place.dtype, self.width)
        return self.code.load(at, place.dtype, self.width, self.mask, apart=stride != 1)

    def gather(self, place: Place, offsets: str) -> str:
        at = self.code.address(place.at, place.dtype, offsets, self.width)
        return self.code.load(at, place.dtype, self.width, self.mask, apart=self.width > 1)

    def write(self, place: Place, value: str) -> None:
        at, stride = self._address(place)
        self.code.store(value, at, place.dtype, self.width, self.mask, apart=stride not in (0, 1))

    def join(self, op: str, place: Place, value: str) -> None:
        operands = [self.read(place), value]
        self.write(place, self.code.apply(op, place.dtype, place.dtype, operands, self.width))


def _finish(turn: Turn, total: Total, variable: str) -> None:
    """Join a vector of running totals, in pairs, to the result."""
    code, dtype = turn.code, total.place.dtype
    parts = code.entries(
        code.value(f"load {type_of(dtype, turn.width)}, ptr {variable}"), dtype, turn.width
    )
    while len(parts) > 1:
        parts = [*parts[2:], code.apply(total.op, dtype, dtype, parts[:2], 1)]
    turn._replace(width=1, mask="").join(total.op, total.place, parts[0])


def _order(shape: Shape, places: Sequence[Place], totals: Sequence[Total]) -> list[int]:
    """The axes from the outermost loop in. Along the last, entries should lie side by side."""
    strides = [one.strides for one in (*places, *(x.place for x in totals)) if one.strides]

    def cost(axis: int) -> float:
        turn = 1 + sum(1 if each[axis] in (0, 1) else 2 * _WIDTH for each in strides)
        finish = _WIDTH * sum(not (x.place.strides or ())[axis] for x in totals)
        return (turn * -(-shape[axis] // _WIDTH) + finish) / shape[axis]

    axes = [k for k, size in enumerate(shape) if size > 1]
    last = min(reversed(axes), key=cost, default=0)
    return [*(k for k in axes if k != last), last]


@contextmanager
def over(
    code: Code, shape: Shape, places: Sequence[Place] | None, totals: Sequence[Total] = ()
) -> Iterator[tuple[Turn, list[str]]]:
    """The body of a loop, which must add to the list its value for each of the `totals`.

    It takes one entry at a time, in order, unless the `places` that it reads and writes are given.
    """
    *outer, axis = (range(len(shape)) or [0]) if places is None else _order(shape, places, totals)
    size = shape[axis] if shape else 1
    width = 1 if places is None else min(_WIDTH, 1 << (size - 1).bit_length())
    with ExitStack() as loops:
        row = Turn(
            code, {k: loops.enter_context(code.count(shape[k])) for k in outer}, axis, width, ""
        )
        running = {}
        for k, (_, identity, place) in enumerate(totals):
            if place.strides and not place.strides[axis]:
                running[k] = code.variable(kind := type_of(place.dtype, width))
                code.do(
                    f"store {kind} {code.spread(identity, place.dtype, width)}, ptr {running[k]}"
                )
        with code.count(size, width) as index:
            turn = row._replace(position=row.position | {axis: index})
            if size % width:
                left = code.spread(code.value(f"sub i64 {size}, {index}"), INDEX, width)
                turn = turn._replace(
                    mask=code.apply("LT", INDEX, BOOL, [turn._steps(1), left], width)
                )
            values: list[str] = []
            yield turn, values
            for k, ((op, _, place), value) in enumerate(zip(totals, values, strict=True)):
                if k not in running:
                    turn.join(op, place, value)
                    continue
                dtype, kind = place.dtype, type_of(place.dtype, width)
                before = code.value(f"load {kind}, ptr {running[k]}")
                after = code.apply(op, dtype, dtype, [before, value], width)
                if turn.mask:
                    after = code.apply("select", dtype, dtype, [turn.mask, after, before], width)
                code.do(f"store {kind} {after}, ptr {running[k]}")
        for k, variable in running.items():
            _finish(row, totals[k], variable)


def copy(code: Code, shape: Shape, source: Place, target: Place) -> None:
    if 0 not in shape:
        with over(code, shape, [source, target]) as (turn, _):
            turn.write(target, turn.read(source))

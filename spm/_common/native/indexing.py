"""StableHLO's ways of indexing an array, as strides and offsets. Its own terms are kept."""

import functools
from collections.abc import Sequence
from typing import Any

from spm._common.native.formulas import clamp, compare, convert, where
from spm._common.native.graph import INDEX, Graph, Node, Shape, strides_of


def sliced(g: Graph, x: Node, shape: Shape, starts: Shape, steps: Shape) -> Node:
    strides = g.layout(x)[2]
    shift = sum(start * stride for start, stride in zip(starts, strides, strict=True))
    return g.view(x, shape, tuple(a * b for a, b in zip(steps, strides, strict=True)), shift)


def _joined(g: Graph, shape: Shape, pieces: list[tuple[Node, Shape, Shape]]) -> Node:
    """Each piece has its start and its step on each axis."""
    strides, filled = strides_of(shape), [piece for piece in pieces if piece[0].size]
    if filled and filled[-1][0].shape == shape:
        return filled[-1][0]
    places = tuple(
        (sum(map(int.__mul__, starts, strides)), tuple(map(int.__mul__, steps, strides)))
        for _, starts, steps in filled
    )
    return g.node("join", pieces[0][0].dtype, shape, [piece[0] for piece in filled], places)


def concatenated(g: Graph, parts: Sequence[Node], shape: Shape, axis: int) -> Node:
    pieces, start = [], 0
    for part in parts:
        pieces.append(
            (part, tuple(start * (k == axis) for k in range(len(shape))), (1,) * len(shape))
        )
        start += part.shape[axis]
    return _joined(g, shape, pieces)


def padded(
    g: Graph, x: Node, value: Node, shape: Shape, low: Shape, high: Shape, gaps: Shape
) -> Node:
    """Negative padding cuts entries off."""
    if min(*low, *high, 0, 0) < 0:
        ones, cut = (1,) * len(shape), tuple(max(-edge, 0) for edge in low)
        larger = tuple(n + a + max(-b, 0) for n, a, b in zip(shape, cut, high, strict=True))
        edges = (tuple(max(edge, 0) for edge in side) for side in (low, high))
        return sliced(
            g, padded(g, x, value, larger, next(edges), next(edges), gaps), shape, cut, ones
        )
    background = g.broadcast(value, shape, ()), (0,) * len(shape), (1,) * len(shape)
    return _joined(g, shape, [background, (x, low, tuple(gap + 1 for gap in gaps))])


def _offset(g: Graph, places: Sequence[Node], strides: Shape) -> Node:
    terms = (g.each("multiply", at, by) for at, by in zip(places, strides, strict=True) if by)
    return functools.reduce(functools.partial(g.each, "add"), terms, g.constant(0, INDEX))


def _start(g: Graph, starts: Sequence[Node], whole: Shape, part: Shape, strides: Shape) -> Node:
    """A part that would reach past an end is moved back inside."""
    places = [
        clamp(g, 0, convert(g, start, INDEX), size - wanted)
        for start, size, wanted in zip(starts, whole, part, strict=True)
    ]
    return _offset(g, places, strides)


def window(g: Graph, x: Node, starts: Sequence[Node], shape: Shape) -> Node:
    strides = g.layout(x)[2]
    return g.view(x, shape, strides, _start(g, starts, x.shape, shape, strides))


def updated(g: Graph, x: Node, piece: Node, starts: Sequence[Node]) -> Node:
    if piece.shape == x.shape or not piece.size:
        return piece if piece.size else x
    start = _start(g, starts, x.shape, piece.shape, strides_of(x.shape))
    return g.node("update", x.dtype, x.shape, (x, piece, start))


def _places(
    g: Graph, rank: int, indices: Node, shape: Shape, numbers: Sequence[Any]
) -> tuple[dict[int, Node], dict[int, Node]]:
    """For each entry of `shape`, by the array's axis: its window's start, and its place in that."""
    inner, collapsed, batched, batched_indices, indexed, vector_axis = numbers
    outer = [k for k in range(len(shape)) if k not in inner]
    index_axes = [k for k in range(len(indices.shape)) if k != vector_axis]
    strides = g.layout(indices)[2]
    by_axis = {axis: strides[k] for axis, k in zip(outer, index_axes, strict=True)}
    spread = tuple(by_axis.get(k, 0) for k in range(len(shape)))
    along = strides[vector_axis] if vector_axis < len(strides) else 0
    starts = {
        axis: convert(g, g.view(indices, shape, spread, k * along), INDEX)
        for k, axis in enumerate(indexed)
    }
    kept = [k for k in range(rank) if k not in (*collapsed, *batched)]
    within = {axis: g.iota(shape, k) for axis, k in zip(kept, inner, strict=True)}
    for axis, k in zip(batched, batched_indices, strict=True):
        within[axis] = g.iota(shape, outer[index_axes.index(k)])
    return starts, within


def _added(g: Graph, starts: dict[int, Node], within: dict[int, Node], shape: Shape) -> list[Node]:
    zero = g.constant(0, INDEX)
    return [g.each("add", starts.get(k, zero), within.get(k, zero)) for k in range(len(shape))]


def _spread(g: Graph, x: Node, shape: Shape) -> Node:
    return x if x.shape == shape else g.broadcast(x, shape, ())


def gathered(g: Graph, x: Node, indices: Node, shape: Shape, numbers: Any, sizes: Shape) -> Node:
    root, first, strides = g.layout(x)
    if not any(strides) or 0 in shape:
        return g.view(x, shape, (0,) * len(shape))
    starts, within = _places(g, len(x.shape), indices, shape, numbers)
    starts = {k: clamp(g, 0, start, x.shape[k] - sizes[k]) for k, start in starts.items()}
    offsets = g.each("add", _offset(g, _added(g, starts, within, x.shape), strides), first)
    return g.node("gather", x.dtype, shape, (root, _spread(g, offsets, shape)))


def scattered(g: Graph, op: str, x: Node, indices: Node, values: Node, numbers: Any) -> Node:
    """As in XLA, a window that is not wholly inside the array is dropped."""
    if not values.size:
        return x
    starts, within = _places(g, len(x.shape), indices, values.shape, numbers)
    offsets = _offset(g, _added(g, starts, within, x.shape), strides_of(x.shape))
    kept = [k for k in range(len(x.shape)) if k not in (*numbers[1], *numbers[2])]
    sizes = {axis: values.shape[k] for axis, k in zip(kept, numbers[0], strict=True)}
    for axis, start in starts.items():
        inside = clamp(g, 0, start, x.shape[axis] - sizes.get(axis, 1))
        offsets = where(g, compare(g, "NE", start, inside), -1, offsets)
    return g.node("scatter", x.dtype, x.shape, (x, _spread(g, offsets, values.shape), values), op)


def product(g: Graph, a: Node, b: Node, shape: Shape, batched: Any, summed: Any) -> Node:
    """`batched` and `summed` are each a pair of lists of axes, of a and of b."""
    whole, axes, free = (*shape, *(a.shape[k] for k in summed[0])), [], len(batched[0])
    for x, batch, over in zip((a, b), batched, summed, strict=True):
        own = [k for k in range(len(x.shape)) if k not in (*batch, *over)]
        places = dict(zip(batch, range(len(batch)), strict=True))
        places |= dict(zip(own, range(free, free + len(own)), strict=True))
        places |= dict(zip(over, range(len(shape), len(whole)), strict=True))
        axes.append([places[k] for k in range(len(x.shape))])
        free += len(own)
    terms = g.each("multiply", g.broadcast(a, whole, axes[0]), g.broadcast(b, whole, axes[1]))
    return g.reduce("add", terms, g.constant(0, a.dtype), range(len(shape), len(whole)))

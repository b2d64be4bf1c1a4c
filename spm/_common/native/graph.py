"""A kernel as a graph of a few kinds of operation, each of which is in it only once.

| `op` | `inputs` | `detail` |
|---|---|---|
| parameter | | |
| constant | | its bytes |
| view | an array, and the offset of the first entry | the strides |
| gather | an array, and offsets into it | |
| scatter | an array, offsets (-1 for none) and values | how a value joins an entry |
| join | pieces, written in turn into a new array | each one's offset and strides |
| update | an array, a piece to write into it, and its offset | |
| reduce | an array and the identity | the operation, and the result's stride on each axis |
| while, case | the first values or the branch, then all that the blocks read | the blocks |
| result | a while or a case | which of its results |
| any other | operands of the same shape; it acts on each entry by itself | |

A value with one entry is a scalar, whatever its shape, and lives in a register.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

Shape: TypeAlias = tuple[int, ...]
BOOL, INDEX, DOUBLE = np.dtype(bool), np.dtype(np.int64), np.dtype(np.float64)
CONTROL = ("while", "case")
_OF_ARRAYS = {"parameter", "constant", "view", "scatter", "join", "update", "result", *CONTROL}


class Unsupported(Exception):
    """An operation that is not translated. The kernel is then left to XLA."""


class Block:
    """The body of the kernel, of a loop or of a branch."""

    def __init__(self, parent: "Block | None", branch: bool) -> None:
        self.depth: int = 0 if parent is None else parent.depth + 1
        # Work is moved out of a loop that does not change it, but never out of a branch.
        self.outermost: Block = self if parent is None or branch else parent.outermost
        self.parameters: list[Node] = []
        self.results: list[Node] = []
        self.known: dict[Any, Node] = {}

    def reached(self) -> tuple[list["Node"], list["Node"]]:
        """What the results need, in order: the block's own nodes, and those from outside it."""
        seen, waiting = set(self.results), list(self.results)
        while waiting:
            if (node := waiting.pop()).home is self:
                waiting += [one for one in node.inputs if one not in seen]
                seen.update(node.inputs)
        nodes = sorted(seen, key=lambda node: node.number)
        return [n for n in nodes if n.home is self], [n for n in nodes if n.home is not self]


class Node:
    __slots__ = ("detail", "dtype", "home", "inputs", "number", "op", "shape", "size")
    _numbers = itertools.count()

    def __init__(
        self, op: str, dtype: np.dtype, shape: Shape, inputs: Any, detail: Any, home: Block
    ) -> None:
        self.op, self.dtype, self.shape, self.detail, self.home = op, dtype, shape, detail, home
        self.inputs: tuple[Node, ...] = tuple(inputs)
        self.size, self.number = math.prod(shape), next(self._numbers)

    @property
    def domain(self) -> Shape | None:
        """The shape of the loop that works it out, if it can share one."""
        if self.op == "reduce":
            return self.inputs[0].shape
        return None if self.op in _OF_ARRAYS or self.size <= 1 else self.shape


def strides_of(shape: Shape) -> Shape:
    return tuple(math.prod(shape[k + 1 :]) * (size > 1) for k, size in enumerate(shape))


class Graph:
    def __init__(self) -> None:
        self.top = self.current = Block(None, branch=False)
        self._zero = self.node("constant", INDEX, (), (), bytes(INDEX.itemsize))

    @contextmanager
    def block(self, branch: bool = False) -> Iterator[Block]:
        outer, self.current = self.current, Block(self.current, branch)
        yield self.current
        self.current = outer

    def new(self, op: str, dtype: np.dtype, shape: Shape, inputs: Any, detail: Any = None) -> Node:
        """In the current block, even if there is one like it."""
        return Node(op, dtype, shape, inputs, detail, self.current)

    def parameter(self, like: Node) -> Node:
        self.current.parameters.append(self.new("parameter", like.dtype, like.shape, ()))
        return self.current.parameters[-1]

    def node(self, op: str, dtype: np.dtype, shape: Shape, inputs: Any, detail: Any = None) -> Node:
        if 0 in shape:
            op, inputs, detail = "constant", (), b""
        homes = (
            self.top if op == "constant" else self.current.outermost,
            *(x.home for x in inputs),
        )
        home, key = max(homes, key=lambda block: block.depth), (op, dtype, shape, *inputs, detail)
        if key not in home.known:
            home.known[key] = Node(op, dtype, shape, inputs, detail, home)
        return home.known[key]

    def constant(self, value: Any, dtype: np.dtype, shape: Shape = ()) -> Node:
        array = np.asarray(value).astype(dtype)
        found = self.node("constant", dtype, array.shape, (), array.tobytes())
        return found if array.ndim else self.view(found, shape, (0,) * len(shape))

    def layout(self, node: Node) -> tuple[Node, Node, Shape]:
        """The array or scalar that holds its entries, their offset and their strides."""
        if node.op == "view" and (node.size > 1 or node.inputs[0].size == 1):
            return node.inputs[0], node.inputs[1], node.detail
        return node, self._zero, strides_of(node.shape)

    def view(self, node: Node, shape: Shape, strides: Shape, shift: Node | int = 0) -> Node:
        """The strides and the shift count in entries of the array that holds `node`."""
        root, offset, _ = self.layout(node)
        strides = tuple(stride * (size > 1) for stride, size in zip(strides, shape, strict=True))
        if root.size > 1 and shift:
            offset = self.each("add", offset, shift)
        if (shape, strides) == (root.shape, strides_of(shape)):
            return root
        if math.prod(shape) > 1 and root.size > 1 and not any(strides):
            return self.view(self.node("view", root.dtype, (), (root, offset), ()), shape, strides)
        return self.node("view", root.dtype, shape, (root, offset), strides)

    def stored(self, node: Node) -> Node:
        """The same values in an array of their own."""
        return self.node("copy", node.dtype, node.shape, (node,)) if node.op == "view" else node

    def broadcast(self, node: Node, shape: Shape, axes: Sequence[int]) -> Node:
        """`axes` says where each of the node's own goes."""
        strides = dict(zip(axes, self.layout(node)[2], strict=True))
        return self.view(node, shape, tuple(strides.get(k, 0) for k in range(len(shape))))

    def reshape(self, node: Node, shape: Shape) -> Node:
        strides = self.layout(node)[2]
        if not any(strides):
            return self.view(node, shape, (0,) * len(shape))
        if [size for size in shape if size > 1] == [size for size in node.shape if size > 1]:
            kept = iter(s for s, size in zip(strides, node.shape, strict=True) if size > 1)
            return self.view(node, shape, tuple(next(kept) if size > 1 else 0 for size in shape))
        whole = node if strides == strides_of(node.shape) else self.stored(node)
        return self.view(whole, shape, strides_of(shape))

    def iota(self, shape: Shape, axis: int, dtype: np.dtype = INDEX) -> Node:
        return self.broadcast(self.constant(np.arange(shape[axis]), dtype), shape, [axis])

    def each(self, op: str, *operands: Any, dtype: np.dtype | None = None) -> Node:
        """An operation on each entry. Numbers take the type of the last node among the operands."""
        nodes = [one for one in operands if isinstance(one, Node)]
        shape = max((node.shape for node in nodes), key=len)
        spread = [
            self.constant(one, nodes[-1].dtype, shape)
            if not isinstance(one, Node)
            else self.broadcast(one, shape, ())
            if one.shape != shape
            else one
            for one in operands
        ]
        dtype = nodes[-1].dtype if dtype is None else dtype
        if shape and not any(any(self.layout(one)[2]) for one in spread):  # all entries are alike
            scalar = self.node(op, dtype, (), [self.reshape(one, ()) for one in spread])
            return self.broadcast(scalar, shape, ())
        return self.node(op, dtype, shape, spread)

    def reduce(self, op: str, node: Node, identity: Node, axes: Sequence[int]) -> Node:
        shape = tuple(size for k, size in enumerate(node.shape) if k not in axes)
        if not node.size:
            return self.broadcast(identity, shape, ())
        if node.size == math.prod(shape):
            return self.reshape(node, shape)
        kept = iter(strides_of(shape))
        strides = tuple(0 if k in axes else next(kept) for k in range(len(node.shape)))
        return self.node("reduce", node.dtype, shape, (node, identity), (op, strides))

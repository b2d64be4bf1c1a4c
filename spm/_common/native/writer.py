"""From a graph to the text of one LLVM function: kernel(input, output, memory).

Arrays lie at fixed places in `memory`, and a place is used again once its last reader is written.
"""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spm._common.native import loops, schedule
from spm._common.native.graph import CONTROL, Block, Graph, Node, strides_of
from spm._common.native.instructions import Code, literal, type_of
from spm._common.native.loops import Place, Total

ALIGNMENT = 64


class _Memory:
    def __init__(self, code: Code) -> None:
        self.size, self._code = 0, code
        self._sizes: dict[str, int] = {}
        self._free: dict[int, list[str]] = collections.defaultdict(list)

    def take(self, node: Node) -> str:
        size = -(-node.size * node.dtype.itemsize // ALIGNMENT) * ALIGNMENT
        if self._free[size]:
            return self._free[size].pop()
        at = self._code.name("%m")
        self._code.variables.append(f"{at} = getelementptr i8, ptr %memory, i64 {self.size}")
        self._sizes[at], self.size = size, self.size + size
        return at

    def give_back(self, at: str) -> None:
        self._free[self._sizes[at]].append(at)


class _Scope(NamedTuple):
    """A block while it is being written."""

    readers: collections.Counter[Node]  # how many reads of each node are still to be written
    owned: set[Node]  # the arrays that the block may overwrite when those are done
    kept: set[str]  # places that its loop carries, which are not to be used for anything else
    replaces: dict[Node, Node]  # for each result of its loop, the parameter of the next turn


class _Writer:
    def __init__(self) -> None:
        self.code = Code()
        self.memory, self.constants = _Memory(self.code), list[str]()
        self.values: dict[Node, str] = {}  # a scalar's value, or an array's address

    def place(self, node: Node) -> Place:
        if node.size == 1:
            return Place(self.values[node], node.dtype)
        if node.op != "view":
            return Place(self.values[node], node.dtype, strides_of(node.shape))
        root, offset = node.inputs
        if root.size == 1:
            return self.place(root)
        at = self.code.address(self.values[root], node.dtype, self.values[offset])
        return Place(at, node.dtype, node.detail)

    def put(self, node: Node, at: str) -> None:
        if node.size:
            target = Place(at, node.dtype, strides_of(node.shape) or (0,))
            loops.copy(self.code, node.shape, self.place(node), target)

    def _get(self, node: Node, at: str) -> str:
        return self.code.load(at, node.dtype) if node.size == 1 else at

    def _room(self, node: Node) -> str:
        """A scalar's is a variable, which LLVM turns into a register."""
        if node.size == 1:
            return self.code.variable("i8" if node.dtype == bool else type_of(node.dtype))
        return self.memory.take(node)

    def _own_copy(self, node: Node, user: Node, scope: _Scope) -> str:
        """A place with the node's entries that `user` may overwrite: its own, at its last read."""
        once = list(schedule.sources(user.inputs)).count(node) == scope.readers[node] == 1
        if once and node in scope.owned:
            scope.owned.remove(node)
            return self.values[node]
        self.put(node, at := self._room(node))
        return at

    def _constant(self, node: Node) -> str:
        if node.size == 1:
            return literal(np.frombuffer(node.detail, node.dtype)[0], node.dtype)
        name, content = self.code.name("@c"), "".join(f"\\{byte:02X}" for byte in node.detail)
        kind = f"[{len(node.detail)} x i8]"
        self.constants.append(f'{name} = private constant {kind} c"{content}", align {ALIGNMENT}')
        return name

    def _entry(self, node: Node, operands: Sequence[str], width: int) -> str:
        return self.code.apply(node.op, node.inputs[-1].dtype, node.dtype, operands, width)

    def _loop(self, group: list[Node], scope: _Scope) -> None:
        inside = collections.Counter(schedule.sources(x for node in group for x in node.inputs))
        stored, replaced = {}, {}
        for node in (node for node in group if scope.readers[node] > inside[node]):
            old = scope.replaces.get(node)
            done = old in scope.owned and scope.readers[old] == inside[old] and node.op != "reduce"
            if old and done and old not in schedule.read_out_of_turn(group):
                scope.owned.remove(old)
                replaced[node] = old
            stored[node] = self.values[replaced[node]] if node in replaced else self._room(node)
        totals = []
        for node in (node for node in group if node.op == "reduce"):
            identity, whole = self.place(node.inputs[1]), strides_of(node.shape) or (0,)
            loops.copy(self.code, node.shape, identity, Place(stored[node], node.dtype, whole))
            place = Place(stored[node], node.dtype, node.detail[1])
            totals.append(Total(node.detail[0], identity.at, place))
        members, shape = set(group), group[0].domain or ()
        outside = (x for n in group for x in n.inputs[n.op == "gather" :] if x not in members)
        places = {x: self.place(x) for x in dict.fromkeys(outside)}
        places |= {n: Place(at, n.dtype, strides_of(shape)) for n, at in stored.items()}
        used = [place for node, place in places.items() if node.shape == shape]
        with loops.over(self.code, shape, used, totals) as (turn, added):
            found: dict[Node, str] = {}

            def entry(node: Node) -> str:
                if node not in found:
                    found[node] = turn.read(places.get(node) or self.place(node))
                return found[node]

            for node in group:
                if node.op == "reduce":
                    added.append(entry(node.inputs[0]))
                    continue
                if node.op == "gather":
                    found[node] = turn.gather(self.place(node.inputs[0]), entry(node.inputs[1]))
                else:
                    found[node] = self._entry(node, [entry(x) for x in node.inputs], turn.width)
                if node in replaced:
                    entry(replaced[node])  # for those that read it after this
                if node in stored:
                    turn.write(places[node], found[node])
        self.values |= {node: self._get(node, at) for node, at in stored.items()}
        scope.owned.update(node for node in stored if node.size > 1)

    def _scatter(self, node: Node, at: str) -> None:
        code, (_, offsets, values) = self.code, node.inputs
        with loops.over(code, values.shape, None) as (turn, _):
            offset, inside, after = (
                turn.read(self.place(offsets)),
                code.name("in"),
                code.name("out"),
            )
            code.branch(code.value(f"icmp sge i64 {offset}, 0"), inside, after)
            entry = code.address(at, node.dtype, offset)
            operands = [code.load(entry, node.dtype), turn.read(self.place(values))]
            code.store(
                code.apply(node.detail, node.dtype, node.dtype, operands, 1), entry, node.dtype
            )
            code.jump(after)

    def _array(self, node: Node, scope: _Scope) -> str:
        """The place of a join, an update or a scatter."""
        at = self._room(node) if node.op == "join" else self._own_copy(node.inputs[0], node, scope)
        if node.op == "scatter":
            self._scatter(node, at)
            return at
        pieces = zip(node.inputs, node.detail or (), strict=False)
        if node.op == "update":
            offset = self.values[node.inputs[2]]
            pieces = zip(node.inputs[1:2], [(offset, strides_of(node.shape))], strict=True)
        for piece, (offset, strides) in pieces:
            target = Place(self.code.address(at, node.dtype, offset), node.dtype, strides)
            loops.copy(self.code, piece.shape, self.place(piece), target)
        return at

    def _hand_on(self, block: Block, places: list[str], scope: _Scope) -> None:
        """Put a block's results in their places, though some may be read from those."""
        spare = {}
        moving = [
            (node, at)
            for node, at in zip(block.results, places, strict=True)
            if node.size and self.values.get(node) != at
        ]
        for node, _ in moving:
            if self.values[next(schedule.sources([node]))] in places and node not in spare:
                spare[node] = self.memory.take(node)
                self.put(node, spare[node])
        for node, at in moving:
            if node in spare:
                source, target = (
                    Place(x, node.dtype, strides_of(node.shape)) for x in (spare[node], at)
                )
                loops.copy(self.code, node.shape, source, target)
            else:
                self.put(node, at)
        for at in spare.values():
            self.memory.give_back(at)
        self._release(block.results, scope)

    def _enter(self, block: Block, places: list[str], owning: bool) -> _Scope:
        for node, at in zip(block.parameters, places, strict=True):
            self.values[node] = self._get(node, at)
        owned = {node for node in block.parameters if owning and node.size > 1}
        replaces = dict(zip(block.results, block.parameters, strict=False))
        return self.write(block, _Scope(collections.Counter(), owned, {*places}, replaces))

    def _while(self, node: Node, scope: _Scope) -> list[str]:
        code, (test, body) = self.code, node.detail
        first = node.inputs[: len(body.parameters)]
        places = [self._own_copy(one, node, scope) for one in first]
        head, inside, after = code.name("while"), code.name("do"), code.name("done")
        code.jump(head)
        self._release(test.results, self._enter(test, places, owning=False))
        code.branch(self.values[test.results[0]], inside, after)
        self._hand_on(body, places, self._enter(body, places, owning=True))
        code.jump(head, after)
        return places

    def _case(self, node: Node) -> list[str]:
        code, blocks = self.code, node.detail
        places = [self._room(like) for like in blocks[-1].results]
        labels, after = [code.name("case") for _ in blocks], code.name("end")
        cases = " ".join(f"i32 {k}, label %{label}" for k, label in enumerate(labels[:-1]))
        code.do(f"switch i32 {self.values[node.inputs[0]]}, label %{labels[-1]} [{cases}]")
        code.do(f"{labels[0]}:")
        for block, following in zip(blocks, [*labels[1:], after], strict=True):
            self._hand_on(block, places, self.write(block))
            code.jump(after, following)
        return places

    def _control(self, node: Node, results: list[Node], scope: _Scope) -> None:
        places = self._while(node, scope) if node.op == "while" else self._case(node)
        read = {result.detail: result for result in results}
        for k, (like, at) in enumerate(zip(node.detail[-1].results, places, strict=True)):
            if k in read:
                self.values[read[k]] = self._get(like, at)
                scope.owned.update([read[k]] * (like.size > 1))
            elif like.size > 1 and at not in scope.kept:
                self.memory.give_back(at)

    def _single(self, node: Node, scope: _Scope) -> str:
        if node.op == "constant":
            return self._constant(node)
        if node.op in ("join", "update", "scatter"):
            at = self._array(node, scope)
            scope.owned.update([node] * (node.size > 1))
            return self._get(node, at)
        operands = [self.values[x] for x in node.inputs]
        if node.op not in ("view", "gather"):
            return self._entry(node, operands, 1)
        if node.inputs[0].size == 1:
            return operands[0]
        return self.code.load(self.code.address(operands[0], node.dtype, operands[1]), node.dtype)

    def _release(self, nodes: Sequence[Node], scope: _Scope) -> None:
        for node in schedule.sources(nodes):
            scope.readers[node] -= 1
            if not scope.readers[node] and node in scope.owned:
                scope.owned.remove(node)
                if self.values[node] not in scope.kept:
                    self.memory.give_back(self.values[node])

    def write(self, block: Block, scope: _Scope | None = None) -> _Scope:
        nodes = block.reached()[0]
        groups = schedule.groups(nodes, block.results)
        read = [*block.results, *(x for group in groups for node in group for x in node.inputs)]
        scope = scope or _Scope(collections.Counter(), set(), set(), {})
        scope.readers.update(schedule.sources(read))
        for group in groups:
            node = group[0]
            if node.domain is not None:
                self._loop(group, scope)
            elif node.op in CONTROL:
                results = [one for one in nodes if one.op == "result" and one.inputs[0] is node]
                self._control(node, results, scope)
            elif node.op not in ("parameter", "result"):
                self.values[node] = self._single(node, scope)
            self._release([x for node in group for x in node.inputs], scope)
        return scope


def written(graph: Graph) -> tuple[str, int]:
    """The text, and the bytes of memory that it needs."""
    writer, (given,), (result,) = _Writer(), graph.top.parameters, graph.top.results
    code = writer.code
    writer.values[given] = code.load("%input", given.dtype) if given.size == 1 else "%input"
    writer.write(graph.top)
    writer.put(result, "%output")
    head = "define void @kernel(ptr noalias %input, ptr noalias %output, ptr noalias %memory) #0 {"
    lines = [*writer.constants, *code.declarations.values(), head, *code.variables, *code.lines]
    wide = 'attributes #0 = { nounwind "min-legal-vector-width"="512" }'
    return "\n".join([*lines, "ret void", "}", wide]), writer.memory.size

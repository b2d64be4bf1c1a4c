"""The order of a block's work. Operations on arrays of one shape share a loop wherever they can."""

import collections
import heapq
import math
from collections.abc import Iterable, Iterator

from spm._common.native.graph import Node, Shape


def sources(nodes: Iterable[Node]) -> Iterator[Node]:
    """What they are read from. A view of several entries is no work, and is read in place."""
    for node in nodes:
        if node.op == "view" and node.size > 1:
            yield from node.inputs
        else:
            yield node


def shares_loop(node: Node, source: Node) -> bool:
    """Whether each entry of `node` needs only the same entry of `source`."""
    if source.op == "reduce" or node.domain is None or source.domain != node.domain:
        return False
    whole = node.inputs[:1] if node.op == "gather" else [x for x in node.inputs if x.op == "view"]
    return source not in sources(whole)


def groups(nodes: list[Node]) -> Iterator[list[Node]]:
    """Single nodes, and those of one loop. Large loops wait, so that more can join them."""
    work = [node for node in nodes if node.op != "view" or node.size <= 1]
    lacking = dict.fromkeys(work, 0)
    users: dict[Node, list[Node]] = collections.defaultdict(list)
    for node in work:
        for source in dict.fromkeys(sources(node.inputs)):
            if source in lacking:
                lacking[node] += 1
                users[source].append(node)
    ready: dict[Shape | None, list[tuple[int, Node]]] = collections.defaultdict(list)

    def supply(node: Node) -> None:
        lacking[node] -= 1
        if lacking[node] <= 0:
            heapq.heappush(ready[node.domain], (node.number, node))

    for node in [node for node in work if not lacking[node]]:
        supply(node)
    while waiting := [domain for domain in ready if ready[domain]]:
        domain = min(waiting, key=lambda domain: 0 if domain is None else math.prod(domain))
        group, later = list[Node](), []
        while ready[domain] and (domain is not None or not group):
            group.append(node := heapq.heappop(ready[domain])[1])
            for user in users[node]:
                if shares_loop(user, node):
                    supply(user)
                else:
                    later.append(user)
        yield group
        for user in later:
            supply(user)

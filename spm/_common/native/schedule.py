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


def read_out_of_turn(nodes: Iterable[Node]) -> Iterator[Node]:
    """The arrays of which they need other entries than the one that they are working out."""
    for node in nodes:
        first = node.inputs[:1] if node.op == "gather" else ()
        yield from sources([*first, *(x for x in node.inputs if x.op == "view")])


def shares_loop(node: Node, source: Node) -> bool:
    if source.op == "reduce" or node.domain is None or source.domain != node.domain:
        return False
    return source not in read_out_of_turn([node])


def _earliest(work: list[Node], users: dict[Node, list[Node]]) -> Iterator[list[Node]]:
    """Large loops wait, so that more can join them."""
    lacking = dict.fromkeys(work, 0)
    for node in work:
        for user in users[node]:
            lacking[user] += 1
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


def _put_off(group: list[Node], users: dict[Node, list[Node]], results: set[Node]) -> list[Node]:
    """Those nodes of a loop to leave to later loops, so that fewer arrays are stored between."""
    inside, movable = set(group), set[Node]()
    for node in reversed(group):
        follow = (shares_loop(x, node) and (x in movable or x not in inside) for x in users[node])
        if node not in results and all(follow):
            movable.add(node)

    def stored(node: Node, staying: set[Node]) -> bool:
        return node in staying and (node in results or any(x not in staying for x in users[node]))

    # A node comes back if that spares storing what it is made from.
    staying = inside - movable
    for node in group:
        near = {node, *node.inputs} & inside
        if node in movable and near - {node} <= staying:
            before = sum(stored(x, staying) for x in near)
            staying.add(node)
            if sum(stored(x, staying) for x in near) > before:
                staying.remove(node)
    fewer = sum(stored(x, staying) for x in group) < sum(stored(x, inside) for x in group)
    return [node for node in group if node not in staying] if fewer else []


def groups(nodes: list[Node], results: list[Node]) -> list[list[Node]]:
    """Single nodes, and those of one loop."""
    work = [node for node in nodes if node.op != "view" or node.size <= 1]
    users: dict[Node, list[Node]] = collections.defaultdict(list)
    for node in work:
        for source in dict.fromkeys(sources(node.inputs)):
            users[source].append(node)
    found = list(_earliest(work, users))
    place = {node: k for k, group in enumerate(found) for node in group}
    for group in reversed([group for group in found if group[0].domain is not None]):
        for node in reversed(_put_off(group, users, {*sources(results)})):
            place[node] = min(place[user] for user in users[node])
    gathered: list[list[Node]] = [[] for _ in found]
    for node in work:
        gathered[place[node]].append(node)
    return [group for group in gathered if group]

"""Accelerators: who has each, how much it holds, and the compiled code that runs on it."""

import functools
import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import make_single_device_sharding

from spm._common import cache, platforms, source, xla
from spm._engine import lane_sweeps, lanes

_BYTES_PER_STEP = 2400  # of a lane of the core model: twice what benchmarks/gpu.py finds
_UNKNOWN_MEMORY = 2**31
_ROWS = 64  # lanes that are sent or fetched at once
_compiling = threading.Lock()


@functools.cache
def note(text: str) -> None:
    """Tell the user, once. Python prints it, unless the program has set up logging."""
    logging.getLogger("spm").warning(text)


def in_brief(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def most_lanes(memory: int, steps: int, states: int = 2) -> int:
    lanes = max(1, int(memory / (steps * _BYTES_PER_STEP * (states / 2) ** 2)))
    return lanes // 1024 * 1024 or 1 << (lanes.bit_length() - 1)


def ways(device: Any) -> tuple[str, ...]:
    """Of sweeping, the fastest first."""
    return (lane_sweeps.TRITON, lane_sweeps.MOSAIC) * (device.platform == "gpu") + (
        lane_sweeps.PLAIN,
    )


class DeviceFunction:
    """Compiled once for each device and shape, and kept between runs.

    If it `replaces` its first argument, that one's memory is used for the result.
    """

    def __init__(self, function: Callable[..., Any], *, replaces: bool = False) -> None:
        self._function, self._donated = function, (0,) * replaces
        self._compiled: dict[Any, xla.Function] = {}

    def compiled(self, device: Any, way: str, *arguments: Any) -> Any:
        def like(leaf: Any) -> Any:
            return jax.ShapeDtypeStruct(
                leaf.shape, leaf.dtype, sharding=make_single_device_sharding(device)
            )

        fresh = jax.jit(functools.partial(self._function), donate_argnums=self._donated)
        with jax.enable_x64(True), lane_sweeps.traced_as(way), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The Pallas Triton backend is deprecated")
            return fresh.lower(*jax.tree.map(like, _as_arrays(arguments))).compile()

    def _built(self, card: "Card", shapes: Any, arguments: Any) -> xla.Function:
        device, digests = card.device, [*map(source.array_code, source.ARRAY_CODE)]
        about = shapes, card.ways, device.id, device.device_kind, device.client.platform_version
        key = cache.key(self._function, repr((about, digests))) if None not in digests else None
        if key and (kept := cache.load(key)):
            found: xla.Function = kept
            return found
        while len(card.ways) > 1:
            try:
                executable = self.compiled(device, card.ways[0], *arguments)
                break
            except Exception as error:  # whatever a release of JAX or a driver makes of Pallas
                card.step_down(f"do not compile ({in_brief(error)})")
        else:
            executable = self.compiled(device, card.ways[0], *arguments)
        built = xla.Function(executable, device)
        if key:
            cache.store(key, built)
        return built

    def __call__(self, card: "Card", *arguments: Any) -> Any:
        arguments = _as_arrays(arguments)
        leaves, tree = jax.tree.flatten(arguments)
        shapes = tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        if (card.device, card.ways, shapes) not in self._compiled:
            with _compiling:
                built = self._built(card, shapes, arguments)
            self._compiled[card.device, card.ways, shapes] = built
        with jax.enable_x64(True):
            return self._compiled[card.device, card.ways, shapes].executable(*arguments)


def _as_arrays(tree: Any) -> Any:
    return jax.tree.map(lambda x: x if hasattr(x, "dtype") else np.asarray(x), tree)


_repeated, _picked = DeviceFunction(lanes.repeated), DeviceFunction(lanes.picked)
_written = DeviceFunction(lanes.written, replaces=True)


class Card:
    """A device, which one thread has until it releases it."""

    def __init__(self, device: Any) -> None:
        self.device, self.ways = device, ways(device)

    def step_down(self, why: str) -> None:
        failed, self.ways = self.ways[0], self.ways[1:]
        note(
            f"On {self.device.device_kind} the {failed} kernels {why}."
            f" Trying the {self.ways[0]} ones."
        )

    def most_lanes(self, steps: int, states: int = 2) -> int:
        memory = (self.device.memory_stats() or {}).get("bytes_limit", _UNKNOWN_MEMORY)
        return most_lanes(memory, steps, states)

    def repeated(self, one: Any, count: int) -> Any:
        return _repeated(self, one, np.zeros(count, bool))

    def _blocks(self, tree: Any, rows: Sequence[int]) -> Iterator[tuple[slice, np.ndarray]]:
        """Rows in blocks of one size, filled up with one that is past the end."""
        total = len(jax.tree.leaves(tree)[0])
        size = min(total, _ROWS)
        for first in range(0, len(rows), size):
            some = np.asarray(rows[first : first + size], np.int32)
            yield (
                slice(first, first + len(some)),
                np.pad(some, (0, size - len(some)), constant_values=total),
            )

    def fetched(
        self, tree: Any, rows: Any, pick: DeviceFunction = _picked, *more: Any
    ) -> list[Any]:
        """What `pick` makes of each of those lanes."""
        found = []
        for part, block in self._blocks(tree, rows):
            leaves, kind = jax.tree.flatten(jax.device_get(pick(self, tree, block, *more)))
            for k in range(part.stop - part.start):
                found.append(jax.tree.unflatten(kind, [leaf[k].copy() for leaf in leaves]))
        return found

    def written(
        self, tree: Any, rows: Any, new: list[Any], write: DeviceFunction = _written
    ) -> Any:
        """With `new` in those lanes. The old tree is used up."""
        for part, block in self._blocks(tree, rows):
            some = new[part] + new[:1] * (len(block) - len(new[part]))
            tree = write(self, tree, block, jax.tree.map(lambda *x: np.stack(x), *some))
        return tree

    def release(self) -> None:
        with _turns:
            _busy.discard(self)
            _turns.notify_all()


_turns, _busy = threading.Condition(), set[Card]()


@functools.cache
def every() -> tuple[Card, ...]:
    return tuple(map(Card, platforms.devices()))


def taken(among: Sequence[Card], most: int) -> list[Card]:
    """Up to `most` of those that are free. It waits until there is one."""
    with _turns:
        found = _turns.wait_for(lambda: [card for card in among if card not in _busy][:most])
        _busy.update(found)
    return found

"""A smooth change of coordinates that makes the posterior nearly a standard normal.

The posterior bends: along the ridge of K and q, with n, and where one noise gives way to another.
No mass matrix straightens that, so the warm-up fits affine coupling layers (Dinh et al. 2017) to
its draws and their gradients. The map changes how fast the sampler mixes, never what it samples.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from spm._engine.loops import select
from spm._engine.small import Tensor

_LAYERS, _HIDDEN = 6, 12
_RATE, _DECAY = 0.01, 0.1
LESSON, _BATCH = 4096, 64  # points that a training holds, and that each of its steps uses


class Layers(NamedTuple):
    """Each layer shifts and stretches half of the coordinates, by a function of the others."""

    inward: Tensor  # [layers, hidden, coordinates]
    bias: Tensor  # [layers, hidden]
    outward: Tensor  # [layers, 2, coordinates, hidden + coordinates + 1]


class Bend(NamedTuple):
    layers: Layers
    tails: Tensor  # [2, coordinates]: the skew and the weight of each one's tails


class Map(NamedTuple):
    """theta = centre + scale · bend(position)."""

    centre: Tensor
    scale: Tensor  # [parameters, coordinates]
    used: Tensor  # 1 for each coordinate but the padding
    bend: Bend


def straight(size: int, random: np.random.Generator) -> Bend:
    """The identity, with hidden units that differ, so that training can tell them apart."""
    layers = Layers(
        random.normal(0, 0.7 / np.sqrt(size), (_LAYERS, _HIDDEN, size)),
        random.normal(0, 0.7, (_LAYERS, _HIDDEN)),
        np.zeros((_LAYERS, 2, size, _HIDDEN + size + 1)),
    )
    return Bend(layers, np.zeros((2, size)))


def _moving(size: int) -> np.ndarray:
    layer, coordinate = np.ogrid[:_LAYERS, :size]
    return 1.0 * (((coordinate >> layer // 2) + coordinate // 8 * (layer // 2) + layer) % 2)


def _squash(x: Array) -> Array:
    return x * lax.rsqrt(1 + x * x)


def _change(layer: Layers, moving: Array, x: Array) -> tuple[Array, Array]:
    still = x * (1 - moving)
    features = jnp.concatenate([_squash(layer.inward @ still + layer.bias), still, jnp.ones(1)])
    shift, stretch = layer.outward @ features
    return moving * shift, moving * _squash(stretch)


def _forward(bend: Bend, used: Array, position: Array) -> tuple[Array, Array]:
    """The bent position, and the log of the Jacobian's determinant."""

    def couple(x: Array, entry: tuple[Layers, Array]) -> tuple[Array, Array]:
        shift, stretch = _change(*entry, x)
        return x * jnp.exp(stretch) + shift, stretch.sum()

    skew, log_weight = bend.tails[0] * used, 0.4 * _squash(bend.tails[1]) * used
    angle = jnp.exp(log_weight) * jnp.arcsinh(position) + skew
    x = jnp.sinh(angle)
    volume = jnp.sum(log_weight + 0.5 * jnp.log((1 + x * x) / (1 + position**2)))
    x, stretches = lax.scan(couple, x, (bend.layers, _moving(len(used)) * used))
    return x, volume + stretches.sum()


def _backward(bend: Bend, used: Array, x: Array) -> Array:
    def uncouple(x: Array, entry: tuple[Layers, Array]) -> tuple[Array, None]:
        shift, stretch = _change(*entry, x)
        return (x - shift) * jnp.exp(-stretch), None

    x, _ = lax.scan(uncouple, x, (bend.layers, _moving(len(used)) * used), reverse=True)
    skew, log_weight = bend.tails[0] * used, 0.4 * _squash(bend.tails[1]) * used
    return jnp.sinh((jnp.arcsinh(x) - skew) * jnp.exp(-log_weight))


def parameters(chart: Map, position: Array) -> tuple[Array, Array]:
    """theta at a position, and the log of the bend's Jacobian determinant there."""
    x, volume = _forward(chart.bend, chart.used, position)
    return chart.centre + (chart.scale * x).sum(-1), volume


class Points(NamedTuple):
    """Points with minus the log density and its gradient, in one system of coordinates."""

    place: Tensor
    value: Tensor
    slope: Tensor


def convert(bend: Bend, used: Array, points: Points, outward: Array) -> Points:
    """From the sampler's coordinates to the whitened parameters if `outward`, or else back."""

    def one(place: Array, value: Array, slope: Array) -> Points:
        position = jnp.where(outward, place, _backward(bend, used, place))
        (x, volume), pull = jax.vjp(lambda at: _forward(bend, used, at), position)
        (inner,) = pull((jnp.where(outward, 0.0, slope), -jnp.ones(())))
        (outer,) = jax.vjp(lambda at: _backward(bend, used, at), x)[1](slope - inner)
        return select(
            outward,
            Points(x, value + volume, outer),
            Points(position, value - volume, inner),
        )

    return jax.vmap(one)(*points)


def train(bend: Bend, used: Array, points: Points, steps: Array) -> Bend:
    """Fit the bend to LESSON whitened points, given in random order.

    The loss is their negative log density, plus a robust distance of the slope in the new
    coordinates from that of a standard normal. The slopes say far more than the points alone.
    """
    import optax

    def loss(bend: Bend, x: Array, slope: Array) -> Array:
        position = _backward(bend, used, x)
        (_, volume), pull = jax.vjp(lambda at: _forward(bend, used, at), position)
        mismatch = jnp.sum((pull((slope, -jnp.ones(())))[0] - position) ** 2)
        return 0.5 * jnp.sum(position**2) + volume + jnp.sqrt(1 + mismatch)

    adam = optax.chain(optax.clip_by_global_norm(10.0), optax.scale_by_adam())

    def step(index: Array, carry: Any) -> Any:
        bend, memory = carry
        x, _, slope = (lax.dynamic_slice_in_dim(a, index * _BATCH % LESSON, _BATCH) for a in points)
        gradient = jax.grad(lambda bend: jax.vmap(loss, (None, 0, 0))(bend, x, slope).mean())(bend)
        change, memory = adam.update(jax.tree.map(jnp.nan_to_num, gradient), memory)
        rate = _RATE * jnp.minimum((index + 1) / 20, 1 - index / steps)
        return jax.tree.map(lambda a, b: a - rate * (b + _DECAY * a), bend, change), memory

    trained: Bend = lax.fori_loop(0, steps, step, (bend, adam.init(bend)))[0]
    return trained

"""Our own machine code against XLA's and NumPy's, operation by operation and on random programs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax import lax
from small_model import quick_posterior

from forecast._normal import forecaster
from forecast._sampled import legs
from spm._common import kernel
from spm._laplace import run
from spm._posterior import chains, paths, sampler

library = pytest.importorskip("spm._common.native.library")

RANDOM = np.random.default_rng(0)
SPECIAL = [0.0, 1.0, -1.0, 0.5, 2.5, -2.5, 1e300, -1e300, 1e-300, np.inf, -np.inf, np.nan]


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def flattened(function):
    def flat(x):
        leaves = jax.tree.leaves(function(x))
        return jnp.concatenate([jnp.ravel(leaf).astype(float) for leaf in leaves])

    return jax.jit(flat, keep_unused=True)


def ours(function, x):
    return library.Function.of(flattened(function).lower(x).compiler_ir())(x)


def assert_as_xla(function, x, rtol=1e-12):
    np.testing.assert_allclose(ours(function, x), flattened(function)(x), rtol=rtol, atol=1e-12)


def whole(x):
    return (7 * x).astype(jnp.int32)


def cube(x):
    return x[:60].reshape(3, 4, 5)


def swapped(_, pair):
    return pair[1].at[2].add(1.0), pair[0][::-1]


def read_after_writing(k, pair):
    written = pair[0].at[k].set(pair[1][k] + 1)
    return written, pair[0] + written


def nested(x):
    def outer(carry):
        count, a = carry
        inner = lax.fori_loop(0, count, lambda k, b: b.at[k].multiply(2.0) + x[k], a)
        return count + 1, inner - a.sum() / 100

    return lax.while_loop(lambda carry: carry[0] < 4, outer, (0, x)), x


PROGRAMS = {
    "views": lambda x: (cube(x).transpose(2, 0, 1)[::2, 1:, ::-1] * 2, cube(x).T.ravel()[7]),
    "broadcasts": lambda x: x[:3, None, None] * x[:5] + x[4:8, None] - x[9] + jnp.arange(5),
    "joins": lambda x: (
        jnp.concatenate([cube(x), cube(x)[:, :1] + 1, cube(x)[:, :0]], 1),
        jnp.stack([x[:9], x[3:12]], -1),
        lax.pad(cube(x), 9.0, [(1, 0, 0), (0, 2, 1), (1, 1, 2)]),
        lax.pad(cube(x), 9.0, [(-1, 0, 0), (1, -2, 1), (-1, -1, 2)]),
    ),
    "reductions": lambda x: [
        reduce(cube(x), axes)
        for reduce in (jnp.sum, jnp.max, jnp.min, jnp.prod)
        for axes in (0, 1, 2, (0, 2), (0, 1), None)
    ],
    "booleans": lambda x: ((cube(x) > 0).any(1), (x > -9).all(), ~(x > 0) ^ (x < 1), (x > 0).sum()),
    "a sum used at once": lambda x: x / x.sum() + (x - x.max())[::-1],
    "powers": lambda x: (abs(x) ** 0.5, abs(x) ** x, x**3, jnp.sinh(x), jnp.cos(x)),
    "products": lambda x: (cube(x) @ x[:5], jnp.einsum("abc,adc->dab", cube(x), cube(x[4:]))),
    "windows": lambda x: [
        (
            lax.dynamic_slice(cube(x), (at, at, at), (2, 1, 3)),
            lax.dynamic_update_slice(cube(x), x[:6].reshape(2, 1, 3), (at, at, at)),
        )
        for at in whole(x[:4])
    ],
    "gathers": lambda x: (
        x[whole(x)],
        cube(x).T[whole(x[:6]).reshape(2, 3) % 5, :, 1],
        jnp.take_along_axis(cube(x), whole(cube(x)) % 4, 1),
        jnp.take(x, 9 * whole(x), mode="fill", fill_value=-5.0),
    ),
    "scatters": lambda x: (
        x.at[9 * whole(x)].add(x),
        cube(x).at[whole(x[:4]), :, 2].max(x[:16].reshape(4, 4)),
        jax.vmap(lambda row, at: row.at[at].set(3.0))(cube(x), whole(x[:3])),
        x,
    ),
    "whole numbers": lambda x: (
        whole(x) // whole(x[::-1]),
        whole(x) % 3,
        lax.rem(whole(x), whole(x[::-1])),
        whole(x) << abs(6 * whole(x[::-1])),
        whole(x) >> abs(6 * whole(x[::-1])),
        -jnp.sign(whole(x)),
        lax.population_count(whole(x)),
    ),
    "a loop that swaps": lambda x: lax.fori_loop(0, 3, swapped, (x, x)),
    "a loop that reads what it overwrites": lambda x: lax.fori_loop(
        0, 5, read_after_writing, (x + 1, x * 2)
    ),
    "loops in loops": nested,
    "a loop of no turns": lambda x: lax.fori_loop(0, whole(x[0]) * 0, swapped, (x, 2 * x)),
    "scans": lambda x: lax.scan(
        lambda a, row: (a * row, a.sum(0)), cube(x)[0], cube(x), reverse=True
    ),
    "branches": lambda x: [
        lax.switch(
            at, [lambda a: (a, a[0]), lambda a: (a.at[0].set(1), a[1]), lambda a: (-a, 1.0)], x
        )
        for at in whole(x[:9])
    ],
    "random bits": lambda x: (
        jax.random.normal(jax.random.key(abs(whole(x[0]))), (3, 11)),
        jax.random.uniform(
            jax.random.fold_in(jax.random.key(1), abs(whole(x[1]))), (5,), jnp.float32
        ),
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_what_xla_gives(name):
    assert_as_xla(PROGRAMS[name], np.random.default_rng(1).normal(size=67), rtol=1e-11)


def test_the_oldest_processors_get_the_same(monkeypatch):
    monkeypatch.setattr(library.llvm, "get_host_cpu_name", lambda: "x86-64")
    monkeypatch.setattr(library.llvm, "get_host_cpu_features", library.llvm.FeatureMap)
    some = [PROGRAMS[name] for name in ("joins", "gathers", "reductions")] + [jnp.exp, jnp.round]
    assert_as_xla(lambda x: [function(x) for function in some], RANDOM.normal(size=67))


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_elementary_functions_are_right_to_the_last_digits(name):
    sizes = np.exp(RANDOM.uniform(-740, 709, 2000))
    x = np.concatenate(
        [SPECIAL, RANDOM.uniform(-750, 712, 2000), sizes, -sizes, RANDOM.normal(size=4001)]
    )
    with np.errstate(all="ignore"):
        wanted = getattr(np, name)(x)
    np.testing.assert_allclose(ours(getattr(jnp, name), x), wanted, rtol=1e-15, atol=1e-323)


def test_infinities_and_nan_pass_as_in_xla():
    def program(x):
        a, b = x[:, None], x
        pairs = jnp.maximum(a, b), jnp.minimum(a, b), a / b, a**b, a < b, a != b, a >= b
        rounded = jnp.floor(x), jnp.ceil(x), jnp.round(x), x.astype(jnp.int32), x.astype(bool)
        singly = [function(one) for one in x for function in (jnp.exp, jnp.log, jnp.sqrt)]
        return (
            pairs,
            rounded,
            singly,
            x.max(),
            x[:-1].min(),
            jnp.isfinite(x),
            jnp.sign(x),
            jnp.tanh(x),
        )

    assert_as_xla(program, np.array(SPECIAL))


STEPS = (
    lambda a, b, k: a * b / 3 + k,
    lambda a, b, k: jnp.where(a > b, a, b[::-1]),
    lambda a, b, k: jnp.roll(a, k) - b,
    lambda a, b, k: a.at[k].set(b.sum() / 9),
    lambda a, b, k: lax.dynamic_update_slice(a, a[1:4], (whole(b[0]),)),
    lambda a, b, k: a.at[whole(b)].add(a),
    lambda a, b, k: b[whole(a)],
    lambda a, b, k: (a[:, None] * b).max(k % 2),
    lambda a, b, k: a,
)
leaves = st.tuples(st.integers(0, len(STEPS) - 1), st.integers(0, 2), st.integers(0, 2))
programs = st.recursive(
    leaves,
    lambda inner: st.tuples(
        st.sampled_from(["loop", "branch", "turn"]), st.lists(inner, max_size=5)
    ),
    max_leaves=25,
)


def perform(program, arrays, outer):
    """Each step replaces one of three arrays, so that values share and hand on their places."""
    if len(program) == 3:
        step, first, second = program
        made = STEPS[step](arrays[first], (*arrays[:2], outer)[second], first + 2 * second)
        return (*arrays[1:], made)

    def run(arrays):
        start = arrays[0]
        for part in program[1]:
            arrays = perform(part, arrays, start if len(part) == 2 else outer)
        return arrays

    if program[0] == "loop":
        return lax.fori_loop(0, 2, lambda _, arrays: run(arrays), arrays)
    if program[0] == "branch":
        return lax.cond(arrays[0][1] > arrays[1][2], run, lambda arrays: arrays[::-1], arrays)
    return run(arrays)[::-1]


@settings(max_examples=40)
@given(st.lists(programs, min_size=2, max_size=5), st.sampled_from([7, 8, 19]))
def test_a_random_program_gives_what_xla_gives(parts, size):
    def program(x):
        return perform(("turn", parts), (x, x * 2 - 1, jnp.zeros(size)), x), x

    assert_as_xla(program, np.random.default_rng(size).normal(size=size), rtol=1e-9)


def test_the_kernels_of_an_assessment_and_a_posterior_are_all_translated(albacore_result):
    """Or they are right but slower, which a new JAX could cause unnoticed."""
    albacore_result.to_dict()
    quick_posterior()
    of_posterior = sampler._walk, paths._draw, chains._train
    for one in (run.run, forecaster._project, legs._stretch, *of_posterior):
        assert {type(call) for call, _ in one._compiled.values()} == {library.Function}


def test_what_is_not_translated_is_left_to_xla(monkeypatch):
    sort = kernel.Kernel(jnp.sort)
    assert sort(np.array([3.0, 1, 2])).tolist() == [1, 2, 3]
    assert not any(isinstance(call, library.Function) for call, _ in sort._compiled.values())

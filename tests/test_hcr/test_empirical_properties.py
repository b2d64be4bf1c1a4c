"""What must hold for any data, and for the array functions under JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import hcr
from hcr._engine import empirical as engine
from hcr._engine import lengths as length_engine

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
indices = st.lists(st.floats(1, 30), min_size=6, max_size=12).map(np.array)
scales = st.floats(1e-6, 1e6)
LENGTHS = np.array(
    [
        (year, length, fish)
        for year in (2022, 2023)
        for length, fish in zip(range(20, 45, 5), (1, 8, 9.5, 5, year - 2021), strict=True)
    ]
)
ON_LENGTHS = ("rfb", "chr", "rfb_2019", "catch_rule", "lbi")
CAPPED = ("rfb", "rb", "chr", "1over2", "2over3", "slope")


def advise(rule, index, catch=1.0, unit=1.0, seed=None, **more):
    """With catches in a unit `catch` times smaller, the index likewise, and shuffled rows."""
    rows = np.column_stack(
        [np.arange(2024 - len(index), 2024), unit * index, catch * 90 * np.sqrt(index[::-1])]
    )
    lengths = LENGTHS
    if seed is not None:
        rows, lengths = (np.random.default_rng(seed).permutation(t) for t in (rows, lengths))
    own = {"previous_advice": 150 * catch} if rule in CAPPED else {}
    own |= {
        **{name: {"lengths": hcr.Lengths(*lengths.T), "linf": 44} for name in ON_LENGTHS},
        "chr_short": {"harvest_rate": 0.2 * catch / unit, "trigger": 9 * unit},
        "lbi_cpue": {"lengths": hcr.Lengths(*lengths.T), "linf": 44, "earlier_years": 4},
        "slope": {"k1": 1.5, "k2": 3},
        "escapement": {"b_escapement": 5 * unit, "f_cap": 0.7, "natural_mortality": 0.3},
    }.get(rule, {})
    return hcr.empirical_advice(rule, hcr.History(*rows.T), **own | more)


@pytest.mark.parametrize("rule", hcr.EMPIRICAL_RULES)
@quick
@given(indices, scales, scales, st.integers(0, 99))
def test_advice_scales_with_the_catch_and_ignores_units_and_order(rule, index, catch, unit, seed):
    base = advise(rule, index).catch
    assert advise(rule, index, seed=seed).catch == base
    if rule == "escapement":  # its index is a biomass, in the unit of the catch
        assert advise(rule, index, catch, catch).catch / catch == pytest.approx(base, abs=1e-11)
        return
    assert advise(rule, index, catch=catch).catch / catch == pytest.approx(base, rel=1e-9)
    assert advise(rule, index, unit=unit).catch == pytest.approx(base, rel=1e-9)


@pytest.mark.parametrize("rule", CAPPED)
@quick
@given(indices, st.floats(0, 1), st.floats(1, 3), st.booleans())
def test_advice_stays_within_the_cap_whenever_it_is_on(rule, index, lower, upper, always):
    always = always or rule in ("2over3", "slope")
    cap = "always" if always else "conditional"
    advice = advise(rule, index, cap=cap, cap_lower=lower, cap_upper=upper)
    parts = advice.components
    assert advice.cap_on == (always or parts["b"] == 1)
    after = parts["b"] if rule == "1over2" else parts.get("buffer", 1)  # these follow the cap
    if advice.cap_on:
        assert lower - 1e-12 <= advice.catch / after / 150 <= upper + 1e-12
    assert advice.cap_applied == (advice.catch != pytest.approx(advice.uncapped, rel=1e-12, abs=0))


CALLS = {
    "rfb": lambda index, a, tuning: engine.rfb(index, a, a, 0.9, 8.0, tuning),
    "rb": lambda index, a, tuning: engine.rb(index, a, a, 8.0, tuning),
    "chr": lambda index, a, tuning: engine.constant_harvest_rate(index, 11.0, a, 8.0, tuning),
    "1over2": lambda index, a, tuning: engine.one_over_two(
        index, a, a, engine.istat(index), tuning
    ),
    "2over3": lambda index, a, tuning: engine.two_over_three(index, a, a, tuning),
    "slope": lambda index, a, tuning: engine.slope(index, a, a, tuning),
    "escapement": lambda index, a, _: engine.escapement(index[..., :3], a / 9, 0.7, 0.3),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_rule_runs_under_jit_vmap_and_scan_with_traced_parameters(call):
    index = np.random.default_rng(1).lognormal(2.3, 0.4, (6, 12))
    index[0, 6] = np.nan
    tuning = engine.Tuning(0.9, r_weight=0.7, buffer=0.8, k1=1.5, k2=3.0)
    lags = np.arange(4)[::-1]

    def loop(series, tuning):
        def year(previous, lag):
            advice = call(series, previous, tuning._replace(index_lag=lag)).advice
            return advice + 1, advice

        return jax.lax.scan(year, jnp.asarray(100.0), jnp.asarray(lags))[1]

    with jax.enable_x64():
        found = np.asarray(jax.jit(jax.vmap(loop, (0, None)))(index, tuning))
    previous = np.full(6, 100.0)
    for column, lag in zip(found.T, lags, strict=True):
        expected = call(index, previous, tuning._replace(index_lag=lag)).advice
        assert isinstance(expected, np.ndarray)
        assert np.isfinite(expected).all()
        assert column == pytest.approx(expected, rel=1e-12)
        previous = expected + 1


def test_the_length_functions_run_under_jit_and_vmap():
    def every(length, numbers):
        lc = length_engine.first_capture(length, numbers)
        return (
            lc,
            length_engine.mean_length(length, numbers, lc),
            length_engine.quantile(length, numbers, 0.25),
            length_engine.mean_of_largest(length, numbers),
            length_engine.megaspawners(length, numbers, 40.0),
        )

    length, numbers = np.arange(20.0, 40), np.random.default_rng(2).gamma(2, 9, (3, 20))
    numbers[2] = 0
    with jax.enable_x64():
        found = np.asarray(jax.jit(jax.vmap(every, (None, 0)))(length, numbers))
    assert found == pytest.approx(np.array(every(length, numbers)), rel=1e-12, nan_ok=True)
    assert np.isnan(found[:, 2]).all()


def test_an_endless_cap_holds_nothing_after_an_advice_of_zero():
    tuning = engine.Tuning(cap=engine.CAP_ALWAYS, cap_lower=0, cap_upper=np.inf)
    assert engine.constant_harvest_rate(np.full(3, 10.0), 2.0, 0.0, 1.0, tuning).advice == 20


@pytest.mark.parametrize(("target", "cap"), [(150, 9), (60, 9), (38, 90), (60, 0.69), (900, 1)])
def test_escapement_by_age_agrees_with_a_root_finder(target, cap):
    biomass, mortality = np.array([90, 300, 80, 20.0]), np.array([1.2, 0.9, 0.7, 0.6])
    selectivity, spawning = np.array([0.02, 0.6, 1.4, 1.5]), np.array([1.5, 1.3, 1.1, 1])

    def excess(f):
        return (biomass * spawning * np.exp(-mortality - f * selectivity)).sum() - target

    f = min(brentq(excess, 0, 99, xtol=1e-14), cap) if excess(0) > 0 else 0
    total = mortality + f * selectivity
    catch = (biomass * f * selectivity / total * (1 - np.exp(-total))).sum()
    found = engine.escapement(biomass, target, cap, mortality, selectivity, spawning)
    assert (found.advice, found.fishing_mortality) == pytest.approx((catch, f), rel=1e-11)

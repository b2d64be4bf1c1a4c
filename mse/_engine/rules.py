"""The rules of `hcr` as the closed loop calls them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from forecast._engine.limits import BTRIGGER
from hcr._empirical.rules import BUFFER_YEARS, RULES
from hcr._engine import empirical
from hcr._engine.arrays import Array
from hcr._engine.hockey_stick import share_of_fmsy
from mse._engine.loop import Decision, Points, Situation, Year

# The chances that a good and a bad status are seen as good (Fischer et al., 2021).
_SEEN_GOOD_IF_GOOD, _SEEN_GOOD_IF_BAD = 0.9886215, 0.5783054


@jax.tree_util.register_static
@dataclass(frozen=True)
class Form:
    """What the compiled code of an empirical rule depends on."""

    rule: str
    index: int
    buffer_when: str
    weighted: bool  # whether any exponent differs from 1
    lag: int
    largest: bool  # whether its length indicator is Lmax5%


class Recent(NamedTuple):
    """The last years' observations, as [years, replicates]."""

    index: Array
    # Of the next three, the last `lag` - 1 years are not yet known.
    catch: Array  # a closed year repeats the catch before it
    length: Array
    seen_bad: Array
    buffered: Array  # the count of the year from which the buffer pauses
    advised: Array  # the last advice above zero: no multiple of zero could reopen the fishery


def seen_bad(year: Year, points: Points, chances: Any) -> Array:
    """Whether the status is judged to be bad, given two uniform random numbers."""
    good = (year.ssb > BTRIGGER * points.bmsy) & (year.f < points.fmsy)
    return (good & (chances[0] >= _SEEN_GOOD_IF_GOOD)) | (~good & (chances[1] >= _SEEN_GOOD_IF_BAD))


def _pushed(window: Array, value: Array) -> Array:
    return jnp.concatenate([window[1:], value[None]])


class Empirical(NamedTuple):
    form: Form
    tuning: empirical.Tuning  # its index_lag includes the wait for the survey
    from_catch: Array  # whether the rule multiplies the last known catch, or the previous advice
    cap_on_catch: Array  # likewise for the middle of its cap
    trigger: Array
    rate: Array
    lref: Array
    catch_years: Array  # in the mean of a rule that always starts from catches
    length_years: Array  # in the mean of a length indicator

    @property
    def estimates(self) -> bool:
        return False

    def _buffer_due(self, memory: Recent, count: Array) -> Array:
        rested = count >= memory.buffered + BUFFER_YEARS
        if self.form.buffer_when == "status":
            return memory.seen_bad[0] & rested
        return rested | (self.form.buffer_when == "always")

    def decide(self, memory: Recent, previous: Array, now: Situation) -> tuple[Decision, Recent]:
        rule, tuning = RULES[self.form.rule], self.tuning
        if not self.form.weighted:  # a power is the dearest operation of a year
            tuning = tuning._replace(r_weight=1, f_weight=1, b_weight=1)
        if "buffer" in rule.settings:
            due = self._buffer_due(memory, now.count)
            tuning = tuning._replace(buffer=jnp.where(due, tuning.buffer, 1.0))
            if self.form.buffer_when == "periodic":
                memory = memory._replace(buffered=jnp.where(due, now.count, memory.buffered))
        unknown, catch, length = self.form.lag - 1, memory.catch[0], memory.length[0]
        if rule.from_catches:
            catch = empirical.window_mean(memory.catch.T, unknown, self.catch_years)
        f = jnp.where(jnp.isnan(length), 1.0, length / self.lref)
        if rule.lengths == "indicator":
            f = empirical.window_mean(memory.length.T, unknown, self.length_years) / self.lref
        steps = rule.advise(
            {
                "index": memory.index.T,
                "catch": jnp.where(self.from_catch, catch, memory.advised),
                "previous": jnp.where(self.cap_on_catch, catch, memory.advised),
                "f": f,
                "trigger": self.trigger,
                "rate": self.rate,
                "tuning": tuning,
            }
        )
        is_open = jnp.isfinite(steps.advice) & (steps.advice > 0)
        advised = jnp.where(is_open, steps.advice, memory.advised)
        return Decision(steps.advice), memory._replace(advised=advised)

    def remember(self, memory: Recent, year: Year, now: Situation) -> Recent:
        if self.form.buffer_when == "status":  # judged each year, and paused only the first time
            first = memory.seen_bad[0] & jnp.isinf(memory.buffered)
            memory = memory._replace(
                seen_bad=_pushed(memory.seen_bad, seen_bad(year, now.points, now.noise)),
                buffered=jnp.where(first, now.count, memory.buffered),
            )
        catch = jnp.where(year.reported == 0, memory.catch[-1], year.reported)
        if RULES[self.form.rule].index:
            memory = memory._replace(index=_pushed(memory.index, year.index[self.form.index]))
        return memory._replace(
            catch=_pushed(memory.catch, catch),
            length=_pushed(memory.length, year.largest if self.form.largest else year.length),
        )


@jax.tree_util.register_static
@dataclass(frozen=True)
class Stick:
    trigger: float | None
    ramp_zero: float | None
    limit: float | None
    at_end: bool


class Shortcut(NamedTuple):
    """A fractile rule on the truth with errors. Its memory is the latest true SSB."""

    stick: Stick
    on_f: Array  # the factors that the rule's fractiles amount to
    on_biomass: Array
    on_catch: Array

    @property
    def estimates(self) -> bool:
        return True

    def decide(self, ssb: Array, previous: Array, now: Situation) -> tuple[Decision, Array]:
        (biomass_error, catch_error), stick = now.noise, self.stick
        f, seen = now.points.fmsy * self.on_f, biomass_error / now.points.bmsy
        read = (now.foresee(f).ssb if stick.at_end else ssb) * seen * self.on_biomass
        f = f * share_of_fmsy(read, stick.trigger, stick.ramp_zero, stick.limit)
        return Decision(now.foresee(f).catch * catch_error * self.on_catch, ssb * seen), ssb

    def remember(self, ssb: Array, year: Year, now: Situation) -> Array:
        return year.ssb

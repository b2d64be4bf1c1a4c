"""The equilibrium of a life history under a curve of recruitment, and the F's that it marks."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse._engine import biology
from mse._operating.age_model import AgeModel
from mse._operating.equilibrium import highest_point
from mse._operating.life import LifeHistory
from mse._operating.proxies import sparholt
from mse._operating.proxies.recruitment import Recruitment
from mse._settings import bounded, choice, several
from spm import InputError
from spm._common.display import Plottable, figure, frame, plain
from spm._common.names import Named, keywords

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of to_dict
_HIGHEST_F = 5.0
_SHARE = 0.4
_OF_CURVE = ("Fmsy", "F40_ssb", "Fcrash")  # the others are per recruit


class _Stock(NamedTuple):
    at_age: biology.AtAge
    form: biology.Structure
    curve: Recruitment

    def at(self, f: float) -> dict[str, float]:
        each = biology.per_recruit(self.at_age, self.form, f)
        spr, ypr = float(each.spr), float(each.catch)
        ssb = max(self.curve._ssb(spr), 0.0)
        return {"f": f, "ssb": ssb, "yield": ypr * ssb / spr if ssb else 0, "spr": spr, "ypr": ypr}

    def _root(self, falling: Callable[[float], float]) -> float:
        from scipy.optimize import brentq

        if falling(0.0) <= 0:
            return 0.0
        return (
            float(brentq(falling, 0, _HIGHEST_F, xtol=1e-13))
            if falling(_HIGHEST_F) < 0
            else math.nan
        )

    def _peak(self, name: str, most: float) -> float:
        """NaN if it rises all the way."""
        top = highest_point(lambda f: np.array([self.at(f[0])[name]]), np.array([most]))[0]
        return float(top) if top < 0.9999 * most or not most else math.nan

    def rates(self) -> dict[str, float]:
        unfished = self.at(0.0)

        def slope(f: float) -> float:  # of the yield per recruit, by a complex step
            return float(biology.per_recruit(self.at_age, self.form, f + 1e-30j).catch.imag * 1e30)

        crash = self._root(lambda f: self.curve._ssb(self.at(f)["spr"]))
        return {
            "Fmsy": self._peak("yield", _HIGHEST_F if math.isnan(crash) else crash),
            "F40_ssb": self._root(lambda f: self.at(f)["ssb"] - _SHARE * unfished["ssb"]),
            "F40_spr": self._root(lambda f: self.at(f)["spr"] - _SHARE * unfished["spr"]),
            "F0.1": self._root(lambda f: slope(f) - 0.1 * slope(0.0)),
            "Fmax": self._peak("ypr", _HIGHEST_F),
            "Fcrash": crash,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Proxies(Plottable):
    """The result of `fmsy_proxies`. Each F is a mean over the life history's `fbar_ages`.

    Attributes:
        life: Growth, maturity and mortality.
        recruitment: The curve.
        f: Fmsy, F40_ssb, F40_spr, F0.1, Fmax and Fcrash. One that no F up to 5 reaches is NaN.
        cross_check: Sparholt's Fmsy, by group of species.
        notes: What must be read beside them.
    """

    _FIGURE = "equilibrium"

    life: LifeHistory
    recruitment: Recruitment
    f: Mapping[str, float]
    cross_check: Mapping[str, float]
    notes: tuple[str, ...]
    _stock: _Stock
    _limits: Mapping[str, tuple[float, float]]

    def __post_init__(self) -> None:
        vars(self)["f"] = Named(self.f, "reference point")

    @property
    def _rows(self) -> list[dict[str, Any]]:
        rows, unfished = [], self._stock.at(0.0)
        most = self._stock.at(_HIGHEST_F if math.isnan(self.f["Fmsy"]) else self.f["Fmsy"])["yield"]
        for name, f in self.f.items():
            row: dict[str, Any] = {"point": name, "f": f}
            if self._limits:
                row |= zip(("lower", "upper"), self._limits.get(name, (math.nan,) * 2), strict=True)
            at = dict.fromkeys(unfished, math.nan) if math.isnan(f) else self._stock.at(f)
            row |= {"ssb_over_b0": at["ssb"] / unfished["ssb"], "spr": at["spr"] / unfished["spr"]}
            rows.append(row | {"yield_over_msy": at["yield"] / most})
        return rows

    def table(self) -> "pd.DataFrame":
        """For each point: its F, and the SSB, SPR and yield that it leads to, as shares.

        With a fitted curve, `lower` and `upper` are 95% limits from the error of that fit alone.
        """
        return frame(self._rows, "point")

    def equilibrium(self, f: Iterable[float] | None = None) -> "pd.DataFrame":
        """For each F: the `ssb` and `yield`, and per recruit the `spr` and `ypr`.

        Args:
            f: By default 101 values, up to beyond the highest point.
        """
        top = 1.15 * max((x for x in self.f.values() if not math.isnan(x)), default=_HIGHEST_F)
        values = np.linspace(0, top, 101) if f is None else several(f, "f", least=0, most=50)
        return frame([self._stock.at(float(value)) for value in values])

    @property
    def _cross_rows(self) -> list[dict[str, Any]]:
        reach = math.exp(1.96 * sparholt.RESIDUAL_SD)
        return [
            {"group": group, "f": f, "lower": f / reach, "upper": f * reach}
            for group, f in self.cross_check.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON."""
        inputs = {"life_history": self.life, "recruitment": self.recruitment}
        found = {"f": self.f, "points": self._rows, "cross_check": self._cross_rows}
        return plain({"format_version": FORMAT_VERSION} | found | inputs | {"notes": self.notes})

    def _parts(self) -> "list[str | pd.DataFrame]":
        ages = self.life._ages[self.life._in_fbar]
        parts: list[str | pd.DataFrame] = [
            f"Fmsy{f' of {self.life.name}' if self.life.name else ''}: {figure(self.f['Fmsy'], 3)}",
            f"F is the mean over ages {ages[0]} to {ages[-1]}, and not a production model's catch"
            f" over biomass. {self.recruitment._words}",
            self.table().round(3),
            *self.notes,
        ]
        if self.cross_check:
            parts.append("Sparholt's regression, which is only a cross-check and often far higher:")
            parts.append(frame(self._cross_rows, "group").round(3))
        return parts


def _limits(stock: _Stock) -> dict[str, tuple[float, float]]:
    """Each F that depends on the curve rises or falls with its a alone."""
    if (evidence := stock.curve._evidence) is None:
        return {}
    ends = [stock._replace(curve=stock.curve.replace(a=a)).rates() for a in evidence.a_limits]
    pairs = {name: np.sort([end[name] for end in ends]) for name in _OF_CURVE}
    return {name: (float(low), float(high)) for name, (low, high) in pairs.items()}


@keywords()
def fmsy_proxies(
    life: LifeHistory,
    recruitment: Recruitment | None = None,
    *,
    steepness: float | None = None,
    group: str | None = None,
) -> Proxies:
    """Fmsy and its proxies at equilibrium, with Sparholt's regression as a cross-check.

    Args:
        life: Growth, maturity, mortality and selectivity, as for an `AgeModel`.
        recruitment: The curve, as `fit_recruitment` finds it from surveys.
        steepness: In place of a curve, that of Beverton and Holt's; by default 0.75.
        group: That of `sparholt_fmsy`; by default each is shown.

    Returns:
        Each F, with the SSB and yield that it leads to.

    Raises:
        InputError: If the curve does not let even the unfished stock replace itself.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> fmsy = mse.fmsy_proxies(life, steepness=0.75).f["Fmsy"]
    """
    if not isinstance(recruitment, Recruitment | None):
        raise InputError("recruitment must be a mse.Recruitment, as fit_recruitment gives it.")
    if recruitment and steepness is not None:
        raise InputError("steepness has no effect beside a curve of recruitment. Keep one.")
    groups = list(sparholt.GROUPS) if group is None else [choice(group, "group", sparholt.GROUPS)]
    model, notes = AgeModel(life, history="patterson", steepness=steepness), []
    if recruitment is None:
        most, half = biology.recruitment(*model._biology, model._at_age)
        recruitment = Recruitment("beverton_holt", float(half / most), float(1 / most))
        assumed = bounded(model._biology[0].steepness, "steepness")
        notes.append(f"Fmsy, F40_ssb and Fcrash rest on an assumed steepness of {assumed:g}.")
    stock = _Stock(model._at_age, model._biology[1], recruitment)
    if stock.at(0.0)["ssb"] <= 0:
        raise InputError(
            "By this curve even the unfished stock cannot replace itself. Check that the SSB is in"
            " the unit of the recruits times the weights, and the catchability_ratio."
        )
    rates = stock.rates()
    notes += recruitment._evidence.notes if recruitment._evidence else ()
    if math.isnan(rates["Fmsy"]):
        notes.append(
            f"The yield rises all the way to an F of {_HIGHEST_F:g}, so there is no Fmsy. Use a"
            " proxy, and check the selectivity."
        )
    traits = {"linf": life.linf, "k": life.k, "a50": life._a50}
    check = {name: sparholt.sparholt_fmsy(**traits, group=name) for name in groups if life._a50 > 0}
    return Proxies(life, recruitment, rates, check, tuple(notes), stock, _limits(stock))

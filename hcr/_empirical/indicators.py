"""Lc, the reference length, and each year's length indicators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hcr._empirical import settings as known
from hcr._empirical.history import Noted
from hcr._empirical.lengths import Lengths, MeanLengths
from hcr._empirical.per_recruit import ExpectedLengths, expected_lengths
from hcr._empirical.rules import OF_LENGTHS
from hcr._empirical.settings import named
from hcr._engine import lengths as engine
from spm import InputError
from spm._common.display import Plottable, figure, frame, plain, years

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1  # of to_dict
_LC_YEARS = 5
_OTHER_UNIT = 5  # lengths this many times apart are taken to be in different units
_M_OVER_K, _F_OVER_M = 1.5, 1.0


@dataclass(frozen=True, eq=False, repr=False)
class LengthIndicators(Noted, Plottable):
    """What the lengths in the catch say about fishing pressure.

    Attributes:
        lengths: The data.
        lc: The length at first capture that serves all years.
        lref: The reference length, if Linf is known or it was given.
        by_year: The columns of `table()`.
        expected: The lengths at a spawning potential ratio, if one was chosen.
        notes: What must be read beside the result.
    """

    _FIGURE = "length_indicators"

    lengths: Lengths | MeanLengths
    lc: float | None
    lref: float | None
    by_year: Mapping[str, np.ndarray]
    expected: ExpectedLengths | None
    notes: tuple[str, ...]
    _fixed: Mapping[str, Any]  # the settings that give the same Lc and Lref with later data

    def table(self) -> "pd.DataFrame":
        """By year: lc, mean_length, f, l25, l95, lmax5 and pmega, as far as the data allow."""
        return frame(dict(self.by_year), "year")

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        expected = self.expected._asdict() if self.expected else None
        fields = {"lc": self.lc, "lref": self.lref, "by_year": self.by_year, "expected": expected}
        told = {"notes": self.notes, "doubts": self.doubts}
        return plain({"format_version": FORMAT_VERSION} | fields | told)

    def _parts(self) -> "list[str | pd.DataFrame]":
        parts: list[str | pd.DataFrame] = [
            f"Length indicators: Lc {figure(self.lc)}, reference length {figure(self.lref)}",
            *self.doubts,
            self.table(),
        ]
        if self.expected:
            spr, f_over_m, mean, largest = map(figure, self.expected)
            parts.append(
                f"At a spawning potential ratio of {spr}, F/M is {f_over_m}, the mean length is"
                f" {mean} and Lmax5% is {largest}."
            )
        return [*parts, *self._other_notes]


def _capture(lengths: Lengths, given: Mapping[str, Any]) -> dict[str, Any]:
    """Lc, and the settings that it comes from."""
    if "lc" in given:
        return {name: given[name] for name in given if name.partition("_")[0] == "lc"}
    chosen = given.get("lc_years", tuple(lengths.year[-_LC_YEARS:].tolist()))
    if absent := sorted(set(chosen) - set(lengths.year)):
        raise InputError(
            f"There are no lengths for {years(absent)}. Leave that out of {named('lc_years')}."
        )
    length, numbers = lengths._binned(given.get("lc_bin"))
    numbers, method = numbers[np.isin(lengths.year, chosen)], given.get("lc_method", "pool")
    lc = engine.first_capture(length, numbers.sum(0) if method == "pool" else numbers).mean()
    if lc == 0:
        raise InputError("Lc comes out as 0. Use narrower classes, or give it with --lc.")
    binned = {"lc_bin": given["lc_bin"]} if "lc_bin" in given else {}
    return {"lc": float(lc), "lc_years": chosen, "lc_method": method, **binned}


def _check_units(lengths: Lengths | MeanLengths, fixed: Mapping[str, Any]) -> None:
    if isinstance(lengths, Lengths):
        longest = lengths.length[lengths.numbers.any(0)].max()
        typical = engine.mean_length(lengths.length, lengths.numbers, 0.0)
    else:
        longest, typical = lengths.mean_length.max(), lengths.mean_length
    if typical.max() > _OTHER_UNIT * typical.min():
        raise InputError(
            f"The mean length is {figure(typical.min())} in {lengths.year[typical.argmin()]} and"
            f" {figure(typical.max())} in {lengths.year[typical.argmax()]}. Give all years in one"
            " unit."
        )
    for name in ("linf", "lref", "lc"):
        low = typical.min() / _OTHER_UNIT if name != "lc" else typical.min() / 8
        if name in fixed and not low < fixed[name] < longest * _OTHER_UNIT:
            raise InputError(
                f"{named(name)} is {fixed[name]:g}, but the lengths go up to {longest:g}. Give"
                " both in the same unit."
            )
    for name in ("linf", "lref"):
        if fixed.get("lc", 0) >= fixed.get(name, np.inf):
            raise InputError(
                f"Lc is {fixed['lc']:g}, which is not under {named(name)}, {fixed[name]:g}. Check"
                " both, and that they are in the same unit."
            )


def _columns(lengths: Lengths, fixed: Mapping[str, Any]) -> dict[str, np.ndarray]:
    raw = lengths.length, lengths.numbers
    binned = lengths._binned(fixed.get("mean_bin"))
    columns = {
        "lc": engine.first_capture(*lengths._binned(fixed.get("lc_bin"))),
        "mean_length": engine.mean_length(*binned, fixed["lc"], not fixed["exclude_lc"]),
        "l25": engine.quantile(*raw, 0.25),
        "l95": engine.quantile(*raw, 0.95),
        "lmax5": engine.mean_of_largest(*raw),
    }
    if "linf" in fixed:
        columns["pmega"] = engine.megaspawners(
            *raw, fixed["linf"], fixed.get("m_over_k", _M_OVER_K)
        )
    return columns


def work_out(lengths: Lengths | MeanLengths, given: Mapping[str, Any]) -> LengthIndicators:
    """The indicators under settings that are already checked."""
    if not isinstance(lengths, Lengths | MeanLengths):
        raise InputError(
            f"The lengths must come from hcr.read_lengths, not be a {type(lengths).__name__}."
        )
    fixed = {name: given[name] for name in OF_LENGTHS if name in given}
    notes = list(lengths.notes)
    if isinstance(lengths, Lengths):
        fixed = {"exclude_lc": False} | fixed | _capture(lengths, given)
        columns = _columns(lengths, fixed)
        if "lc_years" in fixed:
            how = "pooled numbers" if fixed.get("lc_method") == "pool" else "mean of the yearly Lc"
            notes.append(f"Lc is from the {how} of {years(fixed['lc_years'])}.")
        if (empty := np.isnan(columns["mean_length"])).any():
            notes.append(f"No fish count towards the mean length in {years(lengths.year[empty])}.")
    else:
        columns = {"mean_length": lengths.mean_length}
        if not given.keys() & {"lc", "lref", "indicator_reference"}:
            raise InputError(f"Mean lengths do not show Lc. Give {named('lc')}, or --lref.")
        if (short := lengths.mean_length < given.get("lc", 0)).any():
            raise InputError(
                f"The mean length is under Lc in {years(lengths.year[short])}. Give the mean of"
                " the fish from Lc upwards, in the same unit."
            )
    _check_units(lengths, fixed)
    lref = fixed.get("lref")
    if lref is None and fixed.keys() >= {"linf", "lc"}:
        fixed = {"m_over_k": _M_OVER_K, "f_over_m": _F_OVER_M} | fixed
        lref = engine.reference_length(*(fixed[n] for n in ("lc", "linf", "m_over_k", "f_over_m")))
    if lref is not None:
        columns["f"] = columns["mean_length"] / lref
    by_year = {"year": lengths.year, **columns}
    return LengthIndicators(lengths, fixed.get("lc"), lref, by_year, None, tuple(notes), fixed)


def check_use(lengths: Lengths | MeanLengths | None, given: Mapping[str, Any]) -> None:
    """Refuse a setting that these lengths, or their absence, leave without effect."""
    idle: tuple[str, ...] = OF_LENGTHS if lengths is None else ()
    if isinstance(lengths, MeanLengths):
        idle = ("lc_years", "lc_method", "lc_bin", "mean_bin", "exclude_lc")
    for name in idle:
        if name in given:
            raise InputError(
                f"{named(name)} has no effect without catch numbers at length. Give them with"
                " --lengths, or leave it out."
            )


def length_indicators(
    lengths: Lengths | MeanLengths,
    *,
    spr: float | None = None,
    lmat: float | None = None,
    weight_exponent: float | None = None,
    **settings: Any,
) -> LengthIndicators:
    """Lc, the reference length, and each year's mean length, f, L25, L95, Lmax5% and Pmega.

    Args:
        lengths: From `read_lengths`.
        spr: With `lmat` and `weight_exponent`, adds the result of `expected_lengths`.
        **settings: linf, lc, lc_years, lc_method, lc_bin, mean_bin, exclude_lc, lref, m_over_k and
            f_over_m, as in `empirical_advice`. f and Pmega need linf.

    Returns:
        The indicators, with a `table()` by year.

    Raises:
        InputError: If a setting is impossible.

    Example:
        >>> import hcr
        >>> lengths = hcr.read_lengths("validation_data/rules/flatfish_lengths.csv")
        >>> table = hcr.length_indicators(lengths, linf=50).table()
    """
    given = known.values(settings)
    for name in given:
        if name not in OF_LENGTHS:
            raise InputError(f"{named(name)} has no effect on the length indicators. Leave it out.")
        if name in ("m_over_k", "f_over_m") and "linf" not in given:
            raise InputError(f"{named(name)} has no effect without --linf. Give both.")
    known.check_together(given)
    check_use(lengths, given)
    found = work_out(lengths, given)
    if spr is None and lmat is None and weight_exponent is None:
        return found
    if spr is None or lmat is None or found.lc is None or "linf" not in given:
        raise InputError(
            "The lengths at a spawning potential ratio need --spr, --lmat and --linf (in Python,"
            " spr=, lmat= and linf=), and Lc. Give them all."
        )
    vars(found)["expected"] = expected_lengths(
        spr,
        lc=found.lc,
        linf=given["linf"],
        lmat=lmat,
        m_over_k=given.get("m_over_k", _M_OVER_K),
        weight_exponent=3.0 if weight_exponent is None else weight_exponent,
    )
    return found

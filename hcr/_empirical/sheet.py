"""The rows of the advice table."""

from collections.abc import Iterator
from typing import TypeAlias

from hcr._empirical import rounding
from hcr._empirical.rules import RULES
from hcr._empirical.worked import Worked
from spm._common.display import years

Rows: TypeAlias = Iterator[tuple[str, str]]

_LONGEST_LIST = 30  # characters


def _span(end: int, length: int) -> str:
    return years(range(end - length + 1, end + 1))


def _listed(chosen: list[int]) -> str:
    text = years(chosen)
    short = f"{len(chosen)} years from {chosen[0]} to {chosen[-1]}"
    return text if len(text) <= _LONGEST_LIST else short


def _start(advice: Worked) -> Rows:
    parts = advice.components
    if "previous_catch" not in parts:
        return
    chosen = parts.get("reference_catch_years")
    what = f"mean catch ({_listed(chosen)})" if chosen else "previous advice"
    if advice.dead_catch is None:
        yield f"A: {what}", advice._amount(parts["previous_catch"])
    else:
        yield what.capitalize(), advice._amount(parts["previous_catch"])
        yield "A: its dead catch", advice._amount(parts["reference_catch"])


def _index(advice: Worked) -> Rows:
    parts, given = advice.components, advice.settings
    if "index_year" not in parts:
        return
    now, recent = parts["index_year"], given.get("recent_years", 1)
    if "index_earlier" in parts:
        before = _span(now - recent, given["earlier_years"])
        yield f"Index A ({_span(now, recent)})", rounding.index(parts["index_recent"])
        yield f"Index B ({before})", rounding.index(parts["index_earlier"])
        yield "r: index ratio (A/B)", rounding.ratio(parts["r"])
    elif "slope" in parts:
        span = _span(now, given["slope_years"])
        yield f"Slope of the log index ({span})", rounding.ratio(round(parts["slope"], 12))
        yield "r: factor from the slope", rounding.ratio(parts["r"])
    else:
        yield f"I: index ({_span(now, recent)})", rounding.index(parts["index_now"])
    if "harvest_rate" in parts:
        basis = _listed(parts["reference_years"]) if "reference_years" in parts else "given"
        if (scale := given.get("harvest_rate_multiplier", 1)) != 1:
            basis += f", × {scale:g}"
        yield f"H: target harvest rate ({basis})", rounding.index(parts["harvest_rate"])


def _lengths(advice: Worked) -> Rows:
    if advice.indicators is None:
        return
    parts, unit = advice.components, advice.indicators.lengths.unit
    what = "Lmax5%" if advice.settings.get("indicator") == "lmax5" else "mean length"
    labels = {
        "lc": "Length at first capture (Lc)",
        "mean_length": f"Mean catch length ({parts.get('length_year')})",
        "indicator": f"Indicator: {what} ({years(parts.get('indicator_years', ()))})",
        "lref": "Reference length",
    }
    for name, label in labels.items():
        if name in parts:
            yield label, rounding.length(parts[name], unit)
    if "f" in parts:
        yield f"f: {what} over reference length", rounding.ratio(parts["f"])
        yield "Fishing pressure proxy (1/f)", rounding.ratio(1 / parts["f"])


def _safeguard(advice: Worked) -> Rows:
    parts = advice.components
    if "trigger" not in parts:
        return
    if "index_earlier" in parts:
        yield f"Last index value ({parts['index_year']})", rounding.index(parts["index_now"])
    basis = f"Istat, {_listed(parts['istat_years'])}" if "istat_years" in parts else "given"
    if "iloss" in parts:
        yield f"Iloss ({parts.get('iloss_year', 'given')})", rounding.index(parts["iloss"])
        basis = f"{advice.settings['trigger_buffer']:g} × Iloss"
    yield f"Itrigger ({basis})", rounding.index(parts["trigger"])
    yield "b: biomass safeguard", rounding.ratio(parts["b"])


def _result(advice: Worked) -> Rows:
    parts, given = advice.components, advice.settings
    rule = RULES[advice.rule]
    absent = {"b"} if "trigger" not in parts else set()
    if parts.get("buffer", 1) != 1 or "buffer" in rule.generic:
        order = "before" if given.get("buffer_before_cap") else "after"
        when = f" ({order} the cap)" if rule.capped else ""
        yield f"Precautionary buffer{when}", rounding.ratio(parts["buffer"])
    else:
        absent.add("buffer")
    if parts.get("multiplier", 1) != 1 or "multiplier" in rule.generic:
        yield "m: multiplier", rounding.ratio(parts["multiplier"])
    else:
        absent.add("m")
    formula = " × ".join(
        term if (weight := given.get(f"{term}_weight", 1)) == 1 else f"{term}^{weight:g}"
        for term in rule.terms
        if term not in absent
    )
    dead = "" if advice.dead_catch is None else ", as dead catch"
    yield f"{formula}{dead}", advice._amount(advice.uncapped)
    if given.get("cap", "off") != "off":
        limits = f"{100 * (given['cap_upper'] - 1):+g}%/{100 * (given['cap_lower'] - 1):+g}%"
        state = "applied" if advice.cap_applied else "not applied"
        yield (
            f"Stability clause ({limits}{', before b' if rule.cap_before_b else ''})",
            state if advice.cap_on else "lifted, as b < 1",
        )


def _escapement(advice: Worked) -> Rows:
    parts, given = advice.components, advice.settings
    yield "Bescapement", advice._amount(given["b_escapement"])
    yield "Natural mortality", rounding.ratio(given["natural_mortality"])
    yield "Catch that leaves Bescapement", advice._amount(advice.uncapped)
    yield f"Fcap ({given['f_cap']:g})", "applied" if advice.cap_applied else "not applied"
    yield "Fishing mortality", rounding.ratio(parts["fishing_mortality"])
    yield "Biomass left after a year", advice._amount(parts["escaped"])


def rows(advice: Worked) -> Rows:
    last = _escapement if "escaped" in advice.components else _result
    for part in (_start, _index, _lengths, _safeguard, last):
        yield from part(advice)
    yield f"Advised catch {advice._period}", advice._amount(advice.catch)
    given = advice.settings
    split = {
        "Projected landings": advice.landings,
        f"Projected discards ({given.get('discard_percent', 0):.4g}%)": advice.discards,
        f"Dead discards ({given.get('discard_survival_percent', 0):.4g}% survive)": (
            advice.dead_discards
        ),
        "Dead catch": advice.dead_catch,
    }
    yield from ((step, advice._amount(part)) for step, part in split.items() if part is not None)
    if advice.change_percent is not None:
        base = "mean catch" if "reference_catch_years" in advice.components else "previous advice"
        yield f"Change from the {base}", rounding.change(advice.change_percent)

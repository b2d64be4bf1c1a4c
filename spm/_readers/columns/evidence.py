"""What the values of columns say of them. Each function takes arrays with NaN for gaps."""

import numpy as np

_FEWEST = 3  # shared values, under which they show nothing
_MOSTLY = 0.9  # a printed table has its slips


def _shared(*columns: np.ndarray) -> np.ndarray:
    stacked = np.array(columns)
    return stacked[:, (stacked > 0).all(0)]


def _mostly(holds: np.ndarray) -> bool:
    return len(holds) >= _FEWEST and holds.mean() >= _MOSTLY


def _close(one: np.ndarray, other: np.ndarray, within: float) -> np.ndarray:
    return abs(one - other) <= within * np.maximum(one, other)


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    logs = np.log([one, other])
    return float(np.corrcoef(logs)[0, 1]) if np.ptp(logs, axis=1).all() else 0.0


def is_whole(values: np.ndarray) -> bool:
    known = values[values > 0]
    return bool(len(known)) and not (known % 1).any()


def is_scaled(values: np.ndarray) -> bool:
    """Whether a series is relative to its mean, or to its first value."""
    known = values[values > 0]
    return bool(len(known)) and (abs(known.mean() - 1) < 0.05 or known[0] == 1)


def is_stepped(values: np.ndarray) -> bool:
    known = values[values > 0]
    return len(known) >= 2 * _FEWEST and bool((np.diff(known) == 0).mean() > 0.4)


def unlike_an_index(values: np.ndarray) -> str:
    """What is odd about the values, if they are meant to follow a stock's biomass."""
    known = values[values > 0]
    if len(np.unique(values[values < 0])) > 2:  # one or two may be codes for a gap
        return "are often negative"
    if len(known) < 2 * _FEWEST:
        return ""
    if np.log(known).std() < 0.05:
        return "hardly vary"
    if is_whole(known) and known.max() < min(1000, 2 * known.min()):
        return "are whole and steady, like a count of hauls"
    if is_stepped(known):
        return "stay the same for years, like a quota"
    return ""


def may_be_errors(errors: np.ndarray, series: np.ndarray) -> bool:
    """Whether they are smaller than the series, or small enough to be relative to it."""
    errors, series = _shared(errors, series)
    return len(errors) < _FEWEST or np.median(errors / series) < 0.7 or np.median(errors) < 0.7


def may_be_bound(bound: np.ndarray, series: np.ndarray) -> bool:
    bound, series = _shared(bound, series)
    return len(bound) < _FEWEST or _mostly(bound <= series) or _mostly(bound >= series)


def keeps_near(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether one keeps to a side of the other, at the distance of a bound or an error."""
    one, other = _shared(one, other)
    if len(one) < 2 * _FEWEST or not (_mostly(one < other) or _mostly(one > other)):
        return False
    return bool(0.02 < np.median(one / other) < 4)


def follows(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether one keeps near the other, and moves with it too."""
    return keeps_near(one, other) and _correlation(*_shared(one, other)) > 0.7


def brackets(low: np.ndarray, series: np.ndarray, high: np.ndarray) -> bool:
    """Whether two columns lie evenly about a third, on its own scale or that of its log."""
    low, series, high = _shared(low, series, high)
    if not _mostly((low < series) & (series < high)):
        return False
    middles = ((low + high) / 2, np.sqrt(low) * np.sqrt(high))
    return any(_mostly(_close(middle, series, 0.03)) for middle in middles)


def is_multiple(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two columns are one series in two units."""
    one, other = _shared(one, other)
    if len(one) < 2 * _FEWEST or not np.ptp(one):
        return False
    return _mostly(_close(one, other * np.median(one / other), 0.005))


def adds_up(total: np.ndarray, parts: list[np.ndarray]) -> bool:
    """Whether a total equals its parts, but for rounding. A blank part counts as zero."""
    terms = np.array(parts)
    rows = (total > 0) & (terms >= 0).any(0)
    summed = np.where(terms > 0, terms, 0).sum(0)[rows]
    slack = len(parts) / 2 if is_whole(total) and np.median(total[total > 0]) > 50 else 0
    agrees = _close(total[rows], summed, 0.005) | (abs(total[rows] - summed) <= slack)
    return bool(len(agrees)) and agrees.mean() >= _MOSTLY


def share(part: np.ndarray, total: np.ndarray) -> tuple[float, float]:
    """A part's usual share of a total, and its largest."""
    part, total = _shared(part, total)
    return (float(np.median(part / total)), float((part / total).max())) if len(part) else (1, 1)

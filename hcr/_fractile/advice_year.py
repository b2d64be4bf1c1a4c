"""ICES's advice year, which is not the default one."""

import math

from hcr._fractile.scenario import Scenario
from spm import Stock
from spm._common.periods import SAME_TIME
from spm._shared.data import end_of


def hint(stock: Stock, rule: Scenario) -> str:
    """How to get it, if the rule is left at the year after the data and that is an earlier one."""
    default, ices = math.ceil(stock.end - SAME_TIME), math.ceil(end_of(stock.catch) - SAME_TIME) + 1
    if rule.interval is not None or default >= ices:
        return ""
    return (
        f"{default} is the year after the data. ICES advises for {ices}, two years after the last"
        f" catch: for that, give --interval {ices} {ices + 1} (in Python, interval=({ices},"
        f" {ices + 1}))."
    )

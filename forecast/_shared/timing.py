"""When management starts and ends. This does not load JAX."""

from forecast._sampled.rule import YearlyRule
from forecast._timing import checked_catches, checked_interval, intermediate_years, timing

__all__ = ["YearlyRule", "checked_catches", "checked_interval", "intermediate_years", "timing"]

"""A sheet as plain values, so that each step of a TAF folder can take it from the one before."""

from dataclasses import dataclass, field
from typing import Any

FORMAT, FORMAT_VERSION = "spm-jax advice sheet", 1
NOT_FOR_USE = "NOT FOR USE AS ADVICE"
YEARLY_F = (
    "B/BMSY is that at the start of each year. F/FMSY is the exponential of the year's mean log"
    " estimate, and its limits those of the mean log limits."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Content:
    """Catches are in tonnes, and nothing is rounded. None stands for what is not known."""

    name: str
    standing: str  # of the model
    usable: bool
    advice_year: int
    last_catch_year: int
    stock_code: str | None
    contact: str | None
    purpose: str
    model_name: str
    fitted_to: str
    discard_percent: float | None
    discard_basis: str
    tac: float | None
    previous_advice: float | None
    cautions: list[str]  # what must stand beside the advice
    notes: list[str]
    rule: dict[str, Any] | None  # the empirical rule, where the decision tree leads to one
    interim_values: dict[str, Any] | None = None
    scenario_rows: list[dict[str, Any]] = field(default_factory=list)
    summary_rows: list[dict[str, Any]] = field(default_factory=list)
    retro: dict[str, Any] | None = None

    @property
    def assessment_year(self) -> int:
        return self.last_catch_year + 1

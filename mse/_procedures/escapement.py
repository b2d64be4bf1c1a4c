"""The escapement strategy on a short-cut assessment by age and season."""

from typing import Any

import numpy as np

from hcr._engine.seasons import RECRUITS_FROM
from mse._engine import cohorts
from mse._operating.cohort_model import CohortModel
from mse._procedures.base import Procedure, last_catch
from mse._settings import bounded
from mse._simulation import Simulation
from spm import InputError
from spm._common.errors import number
from spm._common.names import keywords


@keywords()
class Escapement(Procedure):
    """The advice of `hcr.escapement_advice`, on a `CohortModel` that is seen with its errors.

    The forecast knows the biology. Its recruits are the geometric mean of the estimates from 11 to
    2 years before.

    Args:
        b_escapement: The SSB to leave for next year.
        f_cap: The highest F that is advised.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.Escapement(b_escapement=125_000, f_cap=0.69)
    """

    _reads_data = False

    def __init__(self, *, b_escapement: float, f_cap: float) -> None:
        self._rule = cohorts.Escapement(
            number(b_escapement, "b_escapement", above=0), bounded(f_cap, "f_cap", above=0, most=50)
        )
        super().__init__(self._rule._asdict())

    @property
    def name(self) -> str:
        return "escapement"

    @property
    def description(self) -> str:
        return (
            f"The catch that leaves an SSB of {self._rule.b_escapement:g} by the forecast, with F"
            f" at most {self._rule.f_cap:g}. The assessment is the truth with errors."
        )

    def _prepare(self, simulation: Simulation) -> Any:
        model = simulation.model
        if not isinstance(model, CohortModel):
            raise InputError(
                "The forecast by age and season needs a CohortModel. For one pool of biomass, use"
                " the empirical rule 'escapement'."
            )
        known, usual = model.cohorts.recruits or {}, np.exp(model._recruitment[0].mean())
        past = [known.get(model.cohorts.year - back, usual) for back in range(RECRUITS_FROM, 0, -1)]
        previous = last_catch(simulation, needed=False)
        logs = np.outer(np.log(past), np.ones_like(previous))
        return self._rule, logs, simulation._outset.assessed, self._schedule(previous)

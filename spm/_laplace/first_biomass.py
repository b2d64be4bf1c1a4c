"""A way round a fold in the states' mode, for a series that seems to start above K.

With a high n, a stock above K falls so fast that quite different first biomasses lead to the same
second one. The states' Hessian is then singular along a wall in the parameters, and the optimum
may lie behind it. A prior on the first biomass takes the wall away, and is then loosened.
"""

from spm._engine import production
from spm._engine.search import Phase
from spm._laplace import run
from spm._laplace.run import Outcome
from spm._laplace.second_optimiser import Reached
from spm._model.priors import LogNormal
from spm._problem.setup import Setup, build

_LOOSENING_SDS = (0.3, 0.45, 0.7, 1.0, 2.0)  # of log B/K; longer strides lose the mode


def is_at_fold(outcome: Outcome) -> bool:
    first = outcome.point.latent.states[0][0]
    return bool(outcome.phase == Phase.SINGULAR and first > outcome.theta[production.K])


def start(setup: Setup) -> Reached:
    """Where the search ends when the first biomass is held near K and then let go."""
    reached = Reached(setup.parameters.start, None, 0)
    until = float(setup.grid.time(setup.length - 1))
    for sd in _LOOSENING_SDS:
        model = setup.model.replace(priors={**setup.model.priors, "bkfrac": LogNormal(1, sd)})
        held = build(setup.stock, model, room=setup.room, until=until)
        if held.room != setup.room:
            break
        outcome = run.descend(held, *reached[:2], steps=60, tolerance=1e-3, hessian=False)
        if outcome.phase == Phase.NO_MODE:
            break
        used = reached.evaluations + int(outcome.evaluations)
        reached = Reached(outcome.theta, outcome.point.latent, used)
    return reached

"""Results in a checkpoint that an earlier release worked out in another way.

Records without a revision come from a loop that fitted a closure as a gap in the catches, kept an
empirical rule at zero for ever, and let the production model take more fish than there were.
"""

from typing import TYPE_CHECKING

import numpy as np

from mse._operating.production_model import ProductionModel
from spm._shared.batch import Record

if TYPE_CHECKING:
    from mse._procedures.base import Paths, Procedure
    from mse._simulation import Simulation

STAMP = {"revision": 2}
_CLOSED = 1e-3  # of MSY: well above what a refit records as zero
_HEAVY_F = 0.8  # below it, a year's catch is less than the stock


def is_current(record: Record) -> bool:
    return record.get("revision") == STAMP["revision"]


def same_scores(simulation: "Simulation", procedure: "Procedure") -> bool:
    """Whether a trial's old scores still hold. A refit's are worked out from its replicates."""
    compiled = procedure._chunk_size is None
    return compiled and procedure._unrevised() and not isinstance(simulation.model, ProductionModel)


def same_replicate(
    simulation: "Simulation", procedure: "Procedure", replicate: int, paths: "Paths"
) -> bool:
    """Whether a replicate met nothing that is treated otherwise today."""
    outset = simulation._outset
    catches = np.append(outset.past.reported[-1, replicate], paths["catch"][:-1])
    closed = (catches < _CLOSED * outset.points.msy[replicate]).any()
    heavy = isinstance(simulation.model, ProductionModel) and (paths["f"] > _HEAVY_F).any()
    return procedure._unrevised() and not closed and not heavy


def note(kept: int, changed: int, rerun: int) -> tuple[str, ...]:
    """`changed` counts those among the `kept` that would come out otherwise."""
    words = []
    if kept:
        words.append(f"{kept} replicates are taken from the checkpoint of an earlier release.")
    if changed:
        words.append(
            f"{changed} of them may come out otherwise in this one, which differs in closures,"
            " intermediate catches and the heaviest fishing. Run again without that checkpoint"
            " before you rely on them."
        )
    if rerun:
        words.append(
            f"{rerun} replicates in the checkpoint of an earlier release were run again, since this"
            " one may give other results for them."
        )
    return (" ".join(words),) if words else ()

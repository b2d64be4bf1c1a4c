"""What a posterior adds to its fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spm._common.display import plain
from spm._laplace.result import Fit
from spm._posterior.joint import kept_points
from spm._posterior.result import Posterior
from spm._saved.archive import require
from spm._saved.fits import state_names


def _axes(posterior: Posterior) -> dict[str, Any]:
    """The labels of the array of states."""
    setup = posterior._setup
    return plain({"names": state_names(setup), "time": setup.grid.time(kept_points(setup))})


def _medians(posterior: Posterior) -> dict[str, float]:
    return {name: estimate.estimate for name, estimate in posterior.estimates.items()}


def record(posterior: Posterior) -> dict[str, Any]:
    return plain(
        {
            "settings": posterior._settings,
            "states": _axes(posterior),
            "medians": _medians(posterior),
        }
    )


def restored(fit: Fit, content: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Posterior:
    posterior = Posterior(fit, content["settings"], arrays)
    require(len({array.shape[:2] for array in arrays.values()}) == 1, "number of draws")
    axes, saved = _axes(posterior), content["states"]
    same_times = np.allclose(axes["time"], saved["time"], rtol=0, atol=1e-6)
    require(axes["names"] == saved["names"] and same_times, "layout of the states")
    medians = _medians(posterior)
    for name, wanted in content["medians"].items():
        require(wanted is None or np.isclose(medians[name], wanted, 1e-6, 0), f"median of {name}")
    return posterior

"""A posterior as ArviZ's groups of labelled arrays.

The log-likelihood is conditional on the states, which makes it unfit for `arviz.loo`.
"""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from spm._common.periods import SAME_TIME
from spm._posterior import paths
from spm._posterior.joint import Quantities
from spm._problem.setup import Setup

_DRAWS = ("chain", "draw")
_NOT_FOR_LOO = "Given the states, so unfit for comparing models by loo or waic. Use the hindcast."


def _parameters(quantities: Quantities, shape: tuple[int, ...]) -> Any:
    """All that is not fixed, and the states as each calendar year starts."""
    import xarray as xr

    setup = quantities.fit._setup
    first, last = setup.grid.time(np.array([0, setup.length - 1]))
    years = np.arange(math.ceil(first - SAME_TIME), math.floor(last + SAME_TIME) + 1)
    named: dict[str, Any] = {
        name: (_DRAWS, values.reshape(shape))
        for name, values in quantities.named.items()
        if not np.allclose(values, values[0], rtol=1e-12, atol=0)
    }
    for name in ("B", "F", "BBmsy", "FFmsy") if len(years) else ():
        values = quantities.trajectory(name, setup.grid.nearest(years))
        named[name] = ((*_DRAWS, "year"), values.reshape(*shape, -1))
    return xr.Dataset(named, {"year": years})


def _observations(every: list[paths.Series], values: np.ndarray) -> Any:
    """A variable for each kind of series. The indices lie end to end, each point with its name."""
    import xarray as xr

    kinds = np.concatenate([[series.kind] * len(series.time) for series in every])
    names = np.concatenate([[series.name] * len(series.time) for series in every])
    times = np.concatenate([series.time for series in every])
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for kind in dict.fromkeys(kinds.tolist()):
        of_kind = kinds == kind
        # A variable called "index" would clash with pandas' own name in ArviZ's tables.
        name, along = ("indices", "index_point") if kind == "index" else (kind, f"{kind}_year")
        variables[name] = ((*_DRAWS[: values.ndim - 1], along), values[..., of_kind])
        coordinates[along] = np.arange(of_kind.sum()) if kind == "index" else times[of_kind]
        if kind == "index":
            coordinates |= {
                "index_name": (along, names[of_kind]),
                "index_year": (along, times[of_kind]),
            }
    return xr.Dataset(variables, coordinates)


def to_arviz(
    setup: Setup,
    drawn: Quantities,
    arrays: Mapping[str, np.ndarray],
    step_size: float,
    prior: tuple[Quantities, np.ndarray] | None,
    attributes: dict[str, str],
) -> Any:
    """`arrays` are the sampler's, and `prior` holds the prior draws with their observations."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz  # 0.23 announces 1.x on import
    import xarray as xr

    from spm import __version__

    shape = arrays["objective"].shape
    every = paths.observations(setup)
    steps = arrays["leapfrogs"].astype(int)
    statistics = {
        "lp": -arrays["objective"],
        "energy": arrays["energy"],
        "acceptance_rate": arrays["acceptance"],
        "step_size": np.full(shape, step_size),
        "n_steps": steps,
        "tree_depth": np.log2(steps).astype(int) + 1,
        "diverging": arrays["diverging"] > 0,
        "log_weight": arrays["log_weight"],
    }
    observed = np.concatenate([series.value for series in every])
    with np.errstate(over="ignore"):
        groups = {
            "posterior": _parameters(drawn, shape),
            "sample_stats": xr.Dataset({k: (_DRAWS, value) for k, value in statistics.items()}),
            "log_likelihood": _observations(every, arrays["log_likelihood"]),
            "posterior_predictive": _observations(every, np.exp(arrays["replicate"])),
            "observed_data": _observations(every, observed),
        }
        if prior:
            quantities, replicates = prior
            groups["prior"] = _parameters(quantities, replicates.shape[:2])
            groups["prior_predictive"] = _observations(every, np.exp(replicates))
    about = {"inference_library": "spm-jax", "inference_library_version": __version__}
    about |= attributes
    groups["log_likelihood"].attrs["caution"] = _NOT_FOR_LOO
    for name, group in groups.items():
        numbers = {key: np.arange(group.sizes[key]) for key in _DRAWS if key in group.sizes}
        groups[name] = group.assign_coords(numbers).assign_attrs(about).copy(deep=True)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)

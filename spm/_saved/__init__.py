"""Saving fits and posteriors, and opening them in any later release."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spm._common.errors import InputError
from spm._common.names import keywords
from spm._laplace.result import Fit
from spm._posterior.result import Posterior
from spm._saved import archive, fits, posteriors


@keywords()
def save(result: Fit | Posterior | Mapping[str, Fit], path: str | os.PathLike[str]) -> Path:
    """Write a fit, a posterior, or fits by name, such as a batch's, whole or not at all.

    A failed fit can be saved too. Only a file that `save` wrote is ever replaced. The usual ending
    is .spm; docs/saving.md describes the format.

    Args:
        result: What to save.
        path: The file.

    Returns:
        The path.

    Raises:
        InputError: If it cannot be written, or another kind of file is in the way.

    Example:
        >>> import spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> path = spm.save(fit, "simulated.spm")
    """
    arrays: Mapping[str, np.ndarray] = {}
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save takes the result and then a path, not a {type(path).__name__}.")
    if isinstance(result, Fit):
        content = {"kind": "fit", "fit": fits.record(result)}
    elif isinstance(result, Posterior):
        content = {"kind": "posterior", "fit": fits.record(result.fit)}
        content["posterior"], arrays = posteriors.record(result), result._arrays
    elif isinstance(result, Mapping):
        content = {
            "kind": "fits",
            "fits": {name: _named(name, entry) for name, entry in result.items()},
        }
    else:
        raise InputError(
            f"save takes a fit, a posterior or fits by name, not a {type(result).__name__}. Of an"
            " assessment, save its .fit or .posterior."
        )
    return archive.write(Path(path), content, arrays)


def _named(name: object, fit: object) -> dict[str, Any]:
    if not isinstance(name, str) or not isinstance(fit, Fit):
        raise InputError(
            f"The entry {name!r} is a {type(fit).__name__}. Give fits, by their names."
        )
    return fits.record(fit)


def load(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote: a `Fit`, a `Posterior`, or a dictionary of fits.

    Nothing is fitted or sampled again. The model is evaluated at the saved parameters, and a file
    whose numbers that does not reproduce is refused, as is a damaged or a newer one.

    Args:
        path: The file.

    Returns:
        What was saved.

    Raises:
        InputError: If the file is refused.

    Example:
        >>> import spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> path = spm.save(fit, "simulated.spm")
        >>> spm.load(path).converged
        True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes a path, not a {type(path).__name__}.")
    try:
        content, arrays = archive.read(Path(path))
        with archive.whole():
            if content["kind"] == "fits":
                return {name: fits.restored(entry) for name, entry in content["fits"].items()}
            fit = fits.restored(content["fit"])
            if content["kind"] == "fit":
                return fit
            return posteriors.restored(fit, content["posterior"], arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

"""Process residuals: the noises of one path that is drawn given the data."""

from dataclasses import dataclass

from diagnostics import _settings
from diagnostics._residuals.one_step import Residuals, tested
from spm import Fit
from spm._common.names import keywords
from spm._shared.fits import process_noise, require


@dataclass(frozen=True, eq=False, repr=False)
class ProcessResiduals(Residuals):
    """The result of `process_residuals`.

    Attributes:
        series: B and F, and m if it varies.
    """

    _heading = "Tests of the process residuals"


@keywords()
def process_residuals(fit: Fit, *, seed: int = 0) -> ProcessResiduals:
    """The noise in log B and log F, by year or by season, in one joint draw of the states.

    Under the model they are independent and standard normal, which the fitted states' are not. They
    change with the `seed`: trust a pattern only if it shows under several.

    Args:
        fit: A converged fit.
        seed: The same seed gives the same result.

    Returns:
        The residuals, and their `tests()`.

    Raises:
        ResultError: If the fit did not converge.

    Example:
        >>> import diagnostics, spm
        >>> fit = spm.fit(spm.example("simulated"))
        >>> tests = diagnostics.process_residuals(fit).tests()
    """
    require(fit, "process residual")
    noises = process_noise(fit, _settings.seed(seed))
    return ProcessResiduals({name: tested(name, *noise) for name, noise in noises.items()})

"""Akaike's information criterion, for fits of several models to the same data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spm import Fit, InputError
from spm._common.display import Plottable, frame, plain
from spm._shared.fits import parameter_count, priors_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Information(Plottable):
    """The AIC of each of the `fits`, by name.

    Attributes:
        fits: By name.
    """

    _FIGURE = "aic"

    fits: Mapping[str, Fit]

    @property
    def notes(self) -> tuple[str, ...]:
        """What must be read beside the result."""
        priors = {repr(sorted(priors_of(fit).items())) for fit in self.fits.values()}
        note = (
            "The fits have different priors, and the objective includes them. So a difference in"
            " AIC measures the priors as well as the models."
        )
        return (note,) if len(priors) > 1 else ()

    def table(self) -> "pd.DataFrame":
        """Each AIC, its `difference` from the lowest, and its Akaike `weight`."""
        rows = [
            {"model": name, "status": fit.status.code, "objective": fit.objective}
            | {"parameters": parameter_count(fit), "aic": fit.aic}
            for name, fit in self.fits.items()
        ]
        table = frame(rows, "model")
        table["difference"] = table["aic"] - table["aic"].min()
        support = np.exp(-0.5 * table["difference"])
        return table.assign(weight=support / support.sum())

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        return plain({"models": self.table().to_dict("index"), "notes": self.notes})

    def _parts(self) -> "list[str | pd.DataFrame]":
        return ["Akaike's information criterion", self.table(), *self.notes]


def _observations(fit: Fit) -> list[list[float]]:
    table = fit.stock.table()
    return sorted(table.loc[table["used"], ["time", "value"]].to_numpy().tolist())


def aic(fits: Fit | Mapping[str, Fit]) -> Information:
    """Compare fits to the same observations. A failed fit keeps its row, and has no AIC.

    Args:
        fits: By name.

    Returns:
        A row for each model.

    Raises:
        InputError: If they are not fitted to the same observations.

    Example:
        >>> import diagnostics, spm
        >>> stock = spm.example("simulated")
        >>> fits = {f"n = {n}": spm.fit(stock, spm.Model(fixed={"n": n})) for n in (1, 2)}
        >>> table = diagnostics.aic(fits).table()
    """
    named = {"fit": fits} if isinstance(fits, Fit) else fits
    if not (
        isinstance(named, Mapping) and named and all(isinstance(f, Fit) for f in named.values())
    ):
        raise InputError("aic takes a spm.Fit, or a dictionary of them by name.")
    (first, base), *others = named.items()
    for name, fit in others:
        if _observations(fit) != _observations(base):
            raise InputError(
                f"{name!r} and {first!r} were fitted to different observations, so their AIC cannot"
                " be compared. Fit both to the same data."
            )
    return Information(dict(named))

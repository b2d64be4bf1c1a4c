"""`fit`, which refuses bad input before it imports the engine."""

from typing import TYPE_CHECKING

from spm._common.errors import InputError
from spm._common.names import keywords
from spm._data.stock import Stock
from spm._model.settings import Model
from spm._problem import grid

if TYPE_CHECKING:
    from pandas import DataFrame

    from spm._laplace.result import Fit


@keywords()
def fit(stock: "Stock | DataFrame", model: Model | None = None) -> "Fit":
    """Fit the model to a stock by the Laplace approximation.

    A fit that fails is returned, not raised: see `Fit.converged` and `Fit.status`.

    Args:
        stock: From `read_stock`; or a DataFrame, which that then reads.
        model: By default `spm.Model()`.

    Returns:
        The fit, with its estimates, trajectories and status.

    Raises:
        InputError: If the model does not suit the data, as with a prior on an index that they lack.

    Example:
        >>> import spm
        >>> fit = spm.fit(spm.example("albacore"))
        >>> round(fit.estimates["MSY"], 1)
        22.6
    """
    if not isinstance(stock, Stock):
        import pandas as pd

        from spm import read_stock

        if not isinstance(stock, pd.DataFrame):
            raise InputError(
                f"fit takes a spm.Stock or a DataFrame, not a {type(stock).__name__}. Read a file"
                " with spm.read_stock."
            )
        stock = read_stock(stock)
    if not isinstance(model, Model | None):
        raise InputError(f"The model must be a spm.Model, not a {type(model).__name__}.")
    model = model or Model()
    grid.of(stock, model)  # refuses a mistyped step
    from spm._laplace import starts
    from spm._laplace.result import of_attempts
    from spm._problem.setup import build

    setup = build(stock, model)
    return of_attempts(setup, starts.search(setup))

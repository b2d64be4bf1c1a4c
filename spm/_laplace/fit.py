"""`fit`, which refuses bad input before it imports the engine."""

from typing import TYPE_CHECKING

from spm._common.errors import InputError
from spm._data.stock import Stock
from spm._model.settings import Model
from spm._problem import grid

if TYPE_CHECKING:
    from spm._laplace.result import Fit


def fit(stock: Stock, model: Model | None = None) -> "Fit":
    """Fit the model to a stock by the Laplace approximation.

    A fit that fails is returned, not raised: see `Fit.converged` and `Fit.status`.
    """
    if not isinstance(stock, Stock):
        raise InputError(
            f"fit takes a spm.Stock, not a {type(stock).__name__}. Read a file with spm.read_stock."
        )
    if not isinstance(model, Model | None):
        raise InputError(f"The model must be a spm.Model, not a {type(model).__name__}.")
    model = model or Model()
    grid.of(stock, model)  # refuses a mistyped step
    from spm._laplace import starts
    from spm._laplace.result import of_attempts
    from spm._problem.setup import build

    setup = build(stock, model)
    return of_attempts(setup, starts.search(setup))

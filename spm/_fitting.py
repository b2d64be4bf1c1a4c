"""`fit`, which refuses bad input before it imports the engine."""

from typing import TYPE_CHECKING

from spm import _grid
from spm._errors import InputError
from spm._model import Model
from spm._stock import Stock

if TYPE_CHECKING:
    from spm._fit import Fit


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
    _grid.of(stock, model)  # refuses a mistyped step
    from spm import _fit, _optimum, _setup

    setup = _setup.build(stock, model)
    return _fit.of_attempts(setup, _optimum.search(setup))

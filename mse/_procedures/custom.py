"""A user's own function, in the loop."""

import inspect
import math
import numbers
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mse._procedures.stepwise import Advised, Data, Stepwise
from spm import InputError
from spm._common.display import year


class Custom(Stepwise):
    """`function(data, **parameters)` gives the advised catch from a replicate's `Data`.

    It returns None or NaN where it has no advice, which is counted as a failure. If it raises an
    error, this procedure has no result, and the others go on. Threads call it side by side.

    Args:
        function: From one replicate's `Data` to its advice, or to None.
        advice_interval: The number of years that the advice stands.
        on_failure: What stands in for missing advice: the "previous" advice, or "zero".
        **parameters: They can be tuned.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.Custom(lambda data, share: share * data.index[-1], share=0.15)
    """

    _chunk_size = 64

    def __init__(
        self,
        function: Callable[..., float | None],
        *,
        advice_interval: int = 1,
        on_failure: str = "previous",
        **parameters: Any,
    ) -> None:
        if not callable(function) or isinstance(function, type):
            raise InputError(
                "A procedure is a mse.Empirical, Refit, Shortcut, TrueFmsy or Custom, or a function"
                f" of the data, not {function!r}."
            )
        try:
            with suppress(ValueError):  # a function that has no signature to check
                inspect.signature(function).bind(None, **parameters)
        except TypeError as error:
            raise InputError(
                f"The function must take the data, and then its parameters by name: {error}."
            ) from None
        self._function, self._parameters = function, parameters
        timing = {"advice_interval": advice_interval, "on_failure": on_failure}
        super().__init__({"function": function} | timing)
        self._settings |= parameters

    @property
    def name(self) -> str:
        return getattr(self._function, "__name__", "custom").strip("<>")

    @property
    def description(self) -> str:
        parameters = "".join(f", {name}={value!r}" for name, value in self._parameters.items())
        return f"The function {self.name}(data{parameters}). {self._timing()}"

    def to_dict(self) -> dict[str, Any]:
        """Its content, in the types of JSON."""
        simple = (bool, int, float, str)
        shown = {n: v if isinstance(v, simple) else repr(v) for n, v in self._settings.items()}
        return {"kind": "Custom"} | shown | {"function": self.name}

    def _identity(self) -> Any:
        """With the text of the function's file, since it may call anything there."""
        function = getattr(self._function, "func", self._function)
        code = getattr(function, "__code__", None)
        parts = [self._function, self._settings, getattr(function, "__dict__", None)]
        parts += [code and (code.co_code, code.co_consts, code.co_names)]
        parts += [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
        scope = getattr(function, "__globals__", {})
        parts += [scope.get(name) for name in (code.co_names if code else ())]
        parts += [getattr(function, name, None) for name in ("__defaults__", "__kwdefaults__")]
        with suppress(OSError, TypeError):
            parts.append(inspect.findsource(function)[0])
        with np.printoptions(threshold=10**7, precision=17):
            return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(parts))

    def _advise(self, data: Sequence[Data], backend: str) -> list[Advised]:
        return [Advised(self._catch(one)) for one in data]

    def _catch(self, data: Data) -> float:
        try:
            catch: Any = self._function(data, **self._parameters)
            if catch is None:
                return math.nan
            if hasattr(catch, "item") and np.ndim(catch) == 0:
                catch = catch.item()
            if isinstance(catch, bool) or not isinstance(catch, numbers.Real):
                raise InputError(f"It returned a {type(catch).__name__}. Return a number.")
            if float(catch) < 0 or math.isinf(catch):
                raise InputError(f"It returned {catch}. Return a finite catch of 0 or more.")
        except Exception as error:
            error.add_note(f"This was in replicate {data.replicate}, for {year(data.advice_year)}.")
            raise
        return float(catch)

"""What a rule must offer to be applied to each simulated path in each year."""

from typing import Any


class YearlyRule:
    def _policy(self, today: Any) -> Any:
        """The `Policy` for the paths of the `DrawnForecaster` `today`."""
        raise NotImplementedError

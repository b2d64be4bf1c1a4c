"""What a refit tries where its model fails. None of it needs a prior of the stock's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import spm
from mse._operating.uncertainty import LARGEST_SD
from mse._settings import Settings
from spm import Fit, LogNormal, Model
from spm._common.names import ReadOnly, keywords
from spm._shared.batch import model_changes, named_fallbacks
from spm._shared.model import family

_CARRIED = ("r", "K", "n")  # between them they fix the production curve


@keywords()
@dataclass(frozen=True)
class LastFit(Settings):
    """A fallback for `Refit`: priors on r, K and n, centred on the replicate's last sound fit.

    That is the last fit that was used and did not itself rest on such priors. Where there is none
    yet, this fallback is passed over. What the model fixes, or has a given prior on, stays so.

    Attributes:
        sd: Of the log of each. The last fit's own errors would count the same data twice.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> rule = mse.Refit("ices2025", fallbacks={"near": mse.LastFit(sd=0.3)})
    """

    sd: float = 0.5

    def __post_init__(self) -> None:
        self._number("sd", least=0.01, most=LARGEST_SD)

    def _model(self, base: Model, last: Fit) -> Model:
        settled = {*base.fixed, *(name for name, prior in base.priors.items() if prior)}
        if "rc" in settled:
            settled.add("r")
        priors = {
            name: LogNormal(value.estimate, self.sd)
            for name, value in last.estimates.items()
            if family(name) in _CARRIED and not {name, family(name)} & settled
        }
        return base.replace(priors={**base.priors, **priors})


Fallback: TypeAlias = Model | LastFit
# The prior's 95% range, 0.06 to 2.8 a year, is about that of all fished stocks.
_ANY_STOCK = Model(fixed={"n": 2}, priors={"r": LogNormal(0.4, 1)})
FALLBACKS: Mapping[str, Fallback] = ReadOnly(
    {"last_fit": LastFit(), **spm.FALLBACKS, "generic_r": _ANY_STOCK}, "fallback"
)


def named(given: Any) -> tuple[tuple[str, Fallback], ...]:
    """With their labels, as a batch gives them."""

    def stand_in(fallback: Any) -> Any:
        return Model() if isinstance(fallback, LastFit) else fallback

    models: Any = given
    if isinstance(given, Mapping):
        models, given = {name: stand_in(one) for name, one in given.items()}, given.values()
    elif isinstance(given, Sequence) and not isinstance(given, str):
        models = [stand_in(one) for one in given]
    labels = [label for label, _ in named_fallbacks(models)]
    return tuple(zip(labels, given, strict=True))


def settings(fallback: Fallback) -> dict[str, Any]:
    if isinstance(fallback, LastFit):
        return {"last_fit": fallback.to_dict()}
    return model_changes(fallback)

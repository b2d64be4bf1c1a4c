"""How the data and the catches stray from the truth and from the advice."""

from dataclasses import dataclass

from mse._settings import Settings
from spm._common.names import keywords

LARGEST_SD = 5.0


@keywords()
@dataclass(frozen=True, kw_only=True)
class Observation(Settings):
    """The errors of the data. They are log-normal, and a bias is a factor on the median.

    A setting that is None is left to the operating model; docs/operating-models.md has its values.

    Attributes:
        index_sd: Of the log of every index.
        index_bias: 1.2 for an index that is 20% too high.
        index_autocorrelation: Of its errors, from one year to the next.
        index_drift: The yearly rise of catchability under management: 0.02 for 2%.
        hyperstability: The index follows this power of the biomass. Under 1, it hides a decline.
        catch_sd: Of the log of the reported catch.
        catch_bias: Of the reported catch. It does not change what is caught.
        unreported: The share of the true catch that is neither reported nor held to the advice.
        length_sd: Of the log of the mean length in the catch.
        length_bias: Of that mean length.
        lag: Advice for a year rests on the data up to this many years before: 2 where there is an
            intermediate year.
        survey_lag: Likewise for the indices, if they come sooner or later than the rest.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> life = mse.LifeHistory(linf=85.6, k=0.19, l50=47.1)
        >>> model = mse.AgeModel(life, observation=mse.Observation(index_sd=0.4, unreported=0.1))
    """

    index_sd: float | None = None
    index_bias: float = 1.0
    index_autocorrelation: float = 0.0
    index_drift: float = 0.0
    hyperstability: float = 1.0
    catch_sd: float | None = None
    catch_bias: float = 1.0
    unreported: float = 0.0
    length_sd: float = 0.2
    length_bias: float = 1.0
    lag: int | None = None
    survey_lag: int | None = None

    def __post_init__(self) -> None:
        for name in ("index_sd", "catch_sd", "length_sd"):
            self._number(name, least=0, most=LARGEST_SD)
        for name in ("index_bias", "catch_bias", "length_bias"):
            self._number(name, above=0)
        self._number("hyperstability", above=0, most=5)
        self._number("index_autocorrelation", above=-1, below=1)
        self._number("index_drift", above=-1, below=1)
        self._number("unreported", least=0, below=1)
        self._count("lag", most=10)
        self._count("survey_lag", most=10)


@keywords()
@dataclass(frozen=True, kw_only=True)
class Implementation(Settings):
    """How the fleet follows the advice.

    Attributes:
        sd: Of the log of the catch that it aims at.
        bias: 1.1 for a fleet that aims at 10% more than the advice.
        max_f: The highest F that it can exert. There the catch falls short.

    Raises:
        InputError: If a value is impossible.

    Example:
        >>> import mse
        >>> fleet = mse.Implementation(sd=0.1, bias=1.05)
    """

    sd: float = 0.0
    bias: float = 1.0
    max_f: float = 5.0

    def __post_init__(self) -> None:
        self._number("sd", least=0, most=LARGEST_SD)
        self._number("bias", above=0)
        self._number("max_f", above=0, most=50)

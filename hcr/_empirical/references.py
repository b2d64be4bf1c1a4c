"""Reference values that are fixed on first use, and their file."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hcr._empirical import settings
from spm import InputError
from spm._common import atomic, guard
from spm._common.display import Printable, frame, plain, years
from spm._common.errors import count
from spm._common.names import ReadOnly
from spm._shared.reading import read_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "spm-jax references", 1
KIND = guard.Kind(
    "a file of reference values",
    lambda start: FORMAT in start.replace(b"\0", b"").decode("latin-1"),
    kept_up=True,  # a command reads the file in order to bring it up to date
)

# The settings of one group define one reference value together, and so are fixed together.
_GROUPS = (
    ("trigger", "iloss", "iloss_year", "trigger_buffer", "istat_years"),
    ("lc", "lc_years", "lc_method", "lc_bin"),
    ("exclude_lc", "mean_bin"),
    ("lref", "linf", "m_over_k", "f_over_m"),
    ("reference_years", "harvest_rate"),
)
_FIXED = [name for group in _GROUPS for name in group]
_NAMES = [*_FIXED, "buffer_year"]  # which moves on with the advice


def words(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.10g}"
        return years(value) if isinstance(value, tuple) else str(value)

    return "; ".join(f"{name} = {shown(value)}" for name, value in values.items())


@dataclass(frozen=True, repr=False)
class References(Printable):
    """The settings that keep a stock's Itrigger, Lc, reference length and target from drifting.

    Years are kept rather than index values, so that a revised index carries through. Under the
    catch_only rule they also hold the year of the last buffer.

    Attributes:
        stock: The name of the stock that they belong to.
        first_used: The last year of the data when the first of them was fixed.
        values: By the name of the setting.
    """

    stock: str
    first_used: int
    values: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.stock, str) or not isinstance(self.values, Mapping):
            raise InputError("References need the stock's name, and their values by name.")
        for name, value in self.values.items():
            if name not in _NAMES or value is None:
                raise InputError(f"{name} = {value!r} is not a reference value.")
        checked = settings.values({n: self.values[n] for n in _NAMES if n in self.values})
        settings.check_together(checked.keys() - {"lc"})  # Lc is kept with its origin
        vars(self).update(
            first_used=count(self.first_used, "first_used", least=0),
            values=ReadOnly(checked, "reference value"),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return References, (self.stock, self.first_used, dict(self.values))

    def _check_stock(self, name: str) -> None:
        if self.stock != name:
            raise InputError(
                f"The saved reference values are those of the stock {self.stock!r}, not {name!r}."
                " If it is the same stock, give its name with --name (in Python, name=)."
            )

    def _for(self, rule: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The values that the rule uses. A setting that would move one of them is refused."""
        saved = settings.usable(rule, {n: v for n, v in self.values.items() if n in _FIXED})
        for group in _GROUPS:
            # These two would override what another rule fixed, when that rule is next used.
            rivals = (
                self.values if given.keys() & set(group) & {"trigger", "harvest_rate"} else saved
            )
            fixed = {name: rivals[name] for name in group if name in rivals}
            for name in group:
                if fixed and name in given and given[name] != fixed.get(name):
                    raise InputError(
                        f"{settings.named(name)} differs from the saved reference values"
                        f" ({words(fixed)}). Leave it out, or fix them anew with"
                        " --reset-references (in Python, pass no references)."
                    )
        return saved

    def table(self) -> "pd.DataFrame":
        """Each value, by the name of its setting."""
        return frame({"setting": list(self.values), "value": [*self.values.values()]}, "setting")

    def to_dict(self) -> dict[str, Any]:
        """The content of the file."""
        fields = {"stock": self.stock, "first_used": self.first_used, "values": self.values}
        return plain({"format": FORMAT, "format_version": FORMAT_VERSION} | fields)

    def _encoded(self) -> bytes:
        return json.dumps(self.to_dict(), indent=1).encode() + b"\n"

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as JSON, whole or not at all. Only a file of reference values is replaced."""
        if guard.real(path).exists():
            read_references(path)  # refuses a damaged or a newer file
        atomic.write(path, self._encoded(), KIND)

    def _parts(self) -> "list[str | pd.DataFrame]":
        heading = f"Reference values of {self.stock or 'the stock'}"
        return [f"{heading}, first used with data to {self.first_used}", words(self.values)]


def read_references(path: str | os.PathLike[str]) -> References:
    """The reference values that `References.write` saved.

    Args:
        path: The file.

    Returns:
        The values, for the next advice.

    Raises:
        InputError: If the file is damaged, or from a newer release.

    Example:
        >>> import hcr, spm
        >>> history = hcr.History.from_stock(spm.example("flatfish"))
        >>> advice = hcr.empirical_advice("rb", history, previous_advice=800)
        >>> advice.references.write("flatfish.references.json")
        >>> hcr.read_references("flatfish.references.json").first_used
        2024
    """
    try:
        content = json.loads(read_text(Path(path)))
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError("It is another kind of file.")
        version = count(content.get("format_version"), "format_version")
        if version <= FORMAT_VERSION:
            return References(*(content.get(key) for key in ("stock", "first_used", "values")))  # type: ignore[arg-type]
    except (ValueError, RecursionError) as error:
        reason = str(error).partition(". ")[0].rstrip(".")
        raise InputError(
            f"{path} cannot be read as reference values ({reason}). Restore it from the copy in an"
            " earlier report, or choose another file."
        ) from None
    raise InputError(
        f"{path} has format version {version}, but this release reads up to {FORMAT_VERSION}."
        " Upgrade spm-jax."
    )

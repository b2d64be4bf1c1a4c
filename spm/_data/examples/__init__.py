"""The stocks that come with the package. They are copies of those in validation_data."""

from pathlib import Path

from spm._common.errors import unknown
from spm._data.stock import Stock

_UNITS = {"albacore": "1000 t", "simulated": "t", "flatfish": "t"}


def files(name: str) -> list[Path]:
    """Its catches and indices, and then any lengths."""
    if not isinstance(name, str) or name not in _UNITS:
        raise unknown("example", name, _UNITS)
    return sorted(Path(__file__).parent.glob(f"{name}*.csv"))


def example(name: str = "albacore") -> Stock:
    """A stock to try the library on. The command `spm example NAME` writes its CSV file.

    Args:
        name: "albacore" is South Atlantic albacore (Polacheck, Hilborn and Punt, 1993), which the
            criteria reject. "simulated" has two indices, and is accepted. "flatfish" is a short
            simulated series, for the empirical rules.

    Returns:
        The stock, ready for `spm.fit`.

    Raises:
        InputError: If there is no example of that name.

    Example:
        >>> import spm
        >>> spm.example("albacore").start
        1967.0
    """
    from spm import read_stock

    return read_stock(files(name)[0], catch_unit=_UNITS[name])

"""How much a file may hold. Each limit is far above real use; docs/data.md lists them."""

from typing import NamedTuple

import numpy as np

from spm._common.errors import InputError

MEGABYTE = 2**20
MOST_COLUMNS = 2_000
MOST_INDICES = 100
MOST_SHEETS = 200
MOST_CELLS = 5_000_000  # of a workbook
MOST_UNPACKED = 200 * MEGABYTE  # of a workbook
MOST_OF_R = 1024 * MEGABYTE  # unpacked, with the long vectors that are passed over


class Skipped(np.ndarray):
    """In the place of a vector that is too long to be data, such as a fit's covariance matrix."""


class Size(NamedTuple):
    bytes: int
    rows: int


STOCK = Size(50 * MEGABYTE, 200_000)
BATCH = Size(1024 * MEGABYTE, 20_000_000)


def check(found: int, most: int, what: str, cure: str = "Check that it is the right file.") -> None:
    if found > most:
        raise InputError(f"There are {found:,} {what}, over the limit of {most:,}. {cure}")


def check_unpacked(size: int, most: int = MOST_UNPACKED) -> None:
    if size > most:
        raise InputError(
            f"The file unpacks to over the limit of {most // MEGABYTE} MB. Save the data in a file"
            " of their own."
        )

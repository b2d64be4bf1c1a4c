"""Tables as CSV in which text stays text."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?%")  # a rounded change, as +2.3%


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    is_text = isinstance(cell, str) and not _SIGNED_NUMBER.fullmatch(cell)
    return f"'{cell}" if is_text and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def revived(text: str) -> str:
    """Text without the apostrophe that `_inert` put before it."""
    return re.sub(r"^'(?=\s*[=+@-])", "", text)


def encode(table: "pd.DataFrame") -> bytes:
    flat = table if table.index.name is None else table.reset_index()
    flat = flat.map(_inert).rename(columns=_inert)
    text = flat.to_csv(index=False, lineterminator="\r\n")
    # Excel garbles accents without a byte-order mark, but R can take one for part of a name.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="backslashreplace")

"""A script that turns the workbook on its input into JSON. It imports nothing of ours.

The library ends its process if a damaged or sparse sheet asks for too much memory, so it is given
a process of its own.
"""

import contextlib
import io
import json
import sys
from typing import Any

_MEMORY = 2**30


def _sheets(content: bytes, most_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    cells = 0
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            cells += sheet.height * sheet.width
            if cells > most_cells:
                return {"cells": cells}
            first = (sheet.start or (0, 0))[0] + 1
            lines = [
                (number, row)
                for number, row in enumerate(sheet.to_python(), first)
                if any(cell != "" for cell in row)
            ]
            sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, lines))
    return {"cells": cells, "sheets": sheets}


def main() -> None:
    most_cells, *paths = sys.argv[1:]
    sys.path[:] = paths
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    try:
        found = _sheets(sys.stdin.buffer.read(), int(most_cells))
    except Exception as error:
        found = {"error": str(error) or type(error).__name__}
    sys.stdout.write(json.dumps(found, default=str))


if __name__ == "__main__":
    main()

"""Writing one file whole, or not at all."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from spm._common import guard, interrupt


def write(
    path: str | os.PathLike[str], content: bytes, replaces: guard.Kind = guard.NOTHING
) -> Path:
    """The content reaches the disk under another name first, and is then renamed."""
    guard.claim(path, replaces)
    target = guard.real(path)
    draft = target.parent / f".spm-{uuid.uuid4().hex}"
    with interrupt.postponed():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        except OSError as error:
            raise guard.unwritable(path, error) from None
        finally:
            with suppress(OSError):
                draft.unlink()
    return Path(path)

"""Writing one file whole, or not at all."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from spm._errors import InputError


def write(path: str | os.PathLike[str], content: bytes) -> Path:
    """The content reaches the disk under another name first, and is then renamed."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".spm-{uuid.uuid4().hex}"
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
        raise InputError(
            f"Cannot write {path} ({error.strerror}); what it held is unchanged. Close it if it is"
            " open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return Path(path)

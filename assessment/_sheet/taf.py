"""The files of a folder for ICES's Transparent Assessment Framework (TAF)."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import spm

SETTINGS = "assessment.toml"
STEPS = {
    "data": "Read the files in boot/data, and write the series that the model sees to data.",
    "model": "Fit the files in data, and write the diagnostics and scenarios to model.",
    "output": "Write the unrounded tables and the SAG and ASD files to output.",
    "report": "Write the rounded tables, the graphs and the page to report.",
}
INITIAL, BOOT = "boot/initial/data", "boot/data"


def _script(step: str) -> str:
    return f"""## {STEPS[step]}
## The settings are in {SETTINGS}. Set SPM to the path of the command if it is not on the PATH.

status <- system2(Sys.getenv("SPM", "spm"), c("taf", "{step}", "{SETTINGS}"))
if (status != 0) stop("spm taf {step} failed with exit code ", status, "; see its message above")
"""


def _entry(kind: str, key: str, **fields: object) -> str:
    """Braces would end a field, and a backslash or a percent sign start something else."""
    width = max(map(len, fields))
    lines = (f"  {name:{width}} = {{{_plain(value)}}},\n" for name, value in fields.items())
    return f"@{kind}{{{key},\n{''.join(lines)}}}\n"


def _plain(value: object) -> str:
    return " ".join(re.sub(r"[{}\\%]", " ", str(value)).split())


def stored_names(files: Iterable[Path]) -> dict[Path, str]:
    """A name in boot/data for each file, which can also be its key in DATA.bib."""
    names: dict[Path, str] = {}
    for file in dict.fromkeys(files):
        name = re.sub(r"[^A-Za-z0-9._-]", "_", file.name).lstrip(".-") or "data"
        while name.lower() in map(str.lower, names.values()):
            name = f"other_{name}"
        names[file] = name
    return names


def files(
    stock: spm.Stock, year: int, stored: dict[Path, str], originator: str, settings: str
) -> dict[str, bytes]:
    """By their paths in the folder. boot/data is filled as TAF's own boot step would fill it."""
    period = f"{math.floor(stock.start)}-{math.ceil(stock.end - 1e-6) - 1}"
    about = {"originator": originator, "year": year, "title": f"Data of {stock.name}"}
    about |= {"period": period, "access": "Restricted", "source": "file"}
    texts = {f"{step}.R": _script(step) for step in STEPS} | {
        SETTINGS: settings,
        "boot/DATA.bib": "\n".join(_entry("Misc", name, **about) for name in stored.values()),
        "boot/SOFTWARE.bib": _entry(
            "Misc",
            "spm-jax.txt",
            title="spm-jax, a Python package that is installed apart from this folder",
            version=spm.__version__,
            source="file",
        ),
        "boot/initial/software/spm-jax.txt": f"spm-jax=={spm.__version__}\n",
    }
    data = {
        f"{folder}/{name}": file.read_bytes()
        for file, name in stored.items()
        for folder in (INITIAL, BOOT)
    }
    return data | {name: text.encode() for name, text in texts.items()}

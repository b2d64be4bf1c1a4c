"""What the assessor tells the sheet, checked before anything is fitted."""

import re
from dataclasses import dataclass, fields
from typing import Any

from spm import InputError
from spm._common.display import unit_in_words
from spm._common.errors import number, unknown

PURPOSES = ("Advice", "InitAdvice", "Bench")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TONNES = {
    "": 1.0,
    "t": 1.0,
    "mt": 1.0,
    "kt": 1e3,
    "thousand t": 1e3,
    "thousand mt": 1e3,
    "kg": 1e-3,
}


def option(name: str) -> str:
    return f"--{name.replace('_', '-')} (in Python and TOML, {name})"


def xml_text(given: Any, what: str) -> str:
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{what} must be text, not {given!r}.")
    if found := _NOT_IN_XML.search(given):
        raise InputError(
            f"{what} has the character {found[0]!r}, which XML cannot hold. Remove it."
        )
    return given.strip()


def tonnes_in(unit: str) -> float:
    """The tonnes in one unit of the catch. A catch without a unit is taken to be in tonnes."""
    folded = re.sub(r"(metric )?(tonnes?|tons?)$", "t", unit_in_words(unit).lower())
    if folded not in _TONNES:
        raise InputError(
            f"An advice sheet is in tonnes, but the catches are in {unit!r}. Give their unit as t,"
            " kg or 1000 t, with --unit (in Python and TOML, catch_unit)."
        )
    return _TONNES[folded]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`assessment.sheet` says what each one means."""

    stock_code: str | None = None
    contact: str | None = None
    fitted_to: str | None = None
    discard_percent: float | None = None
    discards: Any = None
    tac: float | None = None
    previous_advice: float | None = None
    purpose: str = "Advice"
    model_name: str = "SPiCT"
    all_fractiles: bool = False
    f_scan: bool = False

    def __post_init__(self) -> None:
        checked = vars(self)
        for name in ("stock_code", "contact", "model_name"):
            if checked[name] is not None:
                checked[name] = xml_text(checked[name], option(name))
        for name, below in (("discard_percent", 100), ("tac", None), ("previous_advice", None)):
            if checked[name] is not None:
                checked[name] = number(checked[name], option(name), least=0, below=below)
        for name in ("all_fractiles", "f_scan"):
            if not isinstance(checked[name], bool):
                raise InputError(f"{name} must be True or False, not {checked[name]!r}.")
        if self.fitted_to not in (None, "catch", "landings"):
            raise unknown("value of --fitted-to:", self.fitted_to, ("catch", "landings"))
        if self.purpose not in PURPOSES:
            raise unknown("purpose", self.purpose, PURPOSES)

    def check_for_xml(self) -> None:
        """Once the file's settings and the options are together."""
        if self.stock_code and not self.contact:
            raise InputError(
                f"The XML files need a contact. Give your email as {option('contact')}."
            )
        for name in ("contact", "purpose", "model_name"):
            if not self.stock_code and getattr(self, name) != getattr(Settings, name):
                raise InputError(
                    f"{option(name)} is for the XML files, which need {option('stock_code')}. Give"
                    " that too."
                )


NAMES = tuple(field.name for field in fields(Settings))

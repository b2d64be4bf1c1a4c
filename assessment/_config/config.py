"""A whole assessment as a TOML file describes it, with its named variants."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import assessment
import hcr
import spm
from assessment._config import document, sections, sheet
from assessment._config.document import Section, is_off
from assessment._config.sections import Data
from assessment._origin import describe_file
from assessment._single import plan
from hcr._shared.scenarios import TIMING, given_fields
from spm import InputError
from spm._common.errors import number, unknown
from spm._common.names import ReadOnly
from spm._common.progress import Progress
from spm._shared.model import Options, checked_grid

BASE = "base"
MOST_VARIANTS = 1000
KEYS = sections.KEYS | {
    "advice": ("rule", "scenarios", *TIMING),
    "checks": (
        "short_lived",
        "peels",
        "restarts",
        "seed",
        "grading",
        "accept",
        "retro_test",
        "peel_indices",
    ),
    "posterior": Options._fields,
    "sheet": sheet.KEYS,
}


@dataclass(frozen=True, eq=False, repr=False)
class Config:
    """An assessment that is described but not yet run. `assessment.read_config` makes it.

    Attributes:
        name: "base", or a variant's name.
        description: The file's own words about it.
        variants: Of the base, by name. Each is the base with some settings changed.
    """

    _data: Data
    name: str = BASE
    description: str = ""
    variants: Mapping[str, "Config"] = field(default_factory=dict)
    _tables: tuple[Section, ...] = ()  # the file's top, and then the variant's table
    _settings: Mapping[str, Any] = field(default_factory=dict)  # keywords of assess
    _sheet: Mapping[str, Any] = field(default_factory=dict)  # and those of the advice sheet
    _weight: float = 1.0  # in an ensemble

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        if not self._tables:
            yield
            return
        with self._tables[-1].blamed():
            yield

    def _model(self, base: spm.Model) -> spm.Model:
        for table in self._tables:
            base = sections.model(table.table("model"), table.table("priors"), base)
        return base

    def variant(self, name: str) -> "Config":
        """The variant of that name, or the base."""
        if name not in (self.name, *self.variants):
            with self._blamed():
                raise unknown("variant", name, [self.name, *self.variants])
        return self.variants.get(name, self)

    def read(self) -> spm.Input:
        """The stock, the model and the management interval."""
        with self._blamed():
            given = self._data.read()
        if "interval" in self._settings:
            given = dataclasses.replace(given, interval=self._settings["interval"], report_at=None)
        report_at = self._settings.get("report_at", given.report_at)
        return dataclasses.replace(given, model=self._model(given.model), report_at=report_at)

    def _origin(self) -> dict[str, str]:
        """The files that it rests on, with their digests."""
        paths = [*(table.file for table in self._tables[:1]), *self._data.files]
        described = [describe_file(path) for path in paths]
        origin = {key: ", ".join(text[key] for text in described) for key in described[0]}
        return origin | ({"variant": self.name} if self.name != BASE else {})

    def _run(
        self, given: spm.Input, progress: Progress | None, **changes: Any
    ) -> "assessment.Assessment":
        origin = self._origin()
        with self._blamed():
            checked_grid(given.stock, given.model)  # a mistyped step is named as such
            result = assessment.assess(given, **{**self._settings, **changes}, progress=progress)
        return dataclasses.replace(result, _origin=origin)

    def assess(self, *, progress: Progress | None = None) -> "assessment.Assessment":
        """Run it, as `assessment.assess` does."""
        return self._run(self.read(), progress)

    def _changes(self) -> str:
        """A variant's settings, as its table has them."""

        def flat(values: Mapping[str, Any], start: str = "") -> Iterator[str]:
            for name, value in values.items():
                if (
                    value
                    and isinstance(value, Mapping)
                    and (not start or name in ("fixed", "start"))
                ):
                    yield from flat(value, f"{start}{name}.")
                elif name != "description":
                    yield f"{start}{name} = {document.value(value)}"

        return "; ".join(flat(self._tables[1].values)) if len(self._tables) > 1 else ""

    def __repr__(self) -> str:
        files = ", ".join(path.name for path in self._data.files)
        return f"<Config {self.name!r} of {files}, with {len(self.variants)} variants>"


def _rule(given: Any) -> Any:
    """A rule's table, in which "off" takes away a field that its name brings."""
    if not isinstance(given, Mapping):
        return given
    return {key: None if key != "name" and is_off(value) else value for key, value in given.items()}


def _settings(table: Section, base: Mapping[str, Any]) -> dict[str, Any]:
    """[advice], [checks] and [posterior] laid over `base`, checked as `assess` would check them."""
    advice, checks = (table.table(name).only(KEYS[name], KEYS) for name in ("advice", "checks"))
    # A reviewer's decision is about one fit, so a variant does not inherit it.
    given = {**base, "accept": document.OFF, **advice.values, **checks.values}
    settings = {name: value for name, value in given.items() if not is_off(value)}
    with advice.blamed():
        if "scenarios" in advice.values.keys() & settings:
            settings["scenarios"] = [_rule(entry) for entry in advice.get("scenarios", list)]
        if "rule" in settings:
            settings["rule"] = _rule(settings["rule"])
        timing = hcr.Scenario("timing", **{key: settings[key] for key in settings.keys() & TIMING})
        settings |= given_fields(timing)
        plan.timed_scenarios(
            settings.get("rule", hcr.ICES_2025), settings.get("scenarios"), given_fields(timing)
        )
    with checks.blamed():
        checks.get("short_lived", bool)
        named = settings.keys() & {*KEYS["checks"]} - {"retro_test", "peel_indices"}
        if "peel_indices" in checks.values.keys() & settings:
            settings["peel_indices"] = checks.path("peel_indices")
        checked = plan.checks(**{name: settings[name] for name in named})
        settings |= {name: checked.get(name, {}) for name in named}
        plan.rho_replicates(settings.get("retro_test", False))
    if is_off(asked := table.values.get("posterior")) or asked is False:
        settings.pop("posterior", None)
    elif asked is not None:
        sampling = (
            Section(table.file, table.name, {}) if asked is True else table.table("posterior")
        )
        given = {**settings.get("posterior", {}), **sampling.only(KEYS["posterior"], KEYS).values}
        settings["posterior"] = {name: value for name, value in given.items() if not is_off(value)}
        with sampling.blamed():
            plan.sampling(settings["posterior"], 0)
    return settings


def _config(table: Section, name: str, base: Config | None) -> Config:
    table.only(
        (*KEYS, "description", "weight", *(() if base else ("variants", "format_version"))), KEYS
    )
    for key in ("data", "model"):
        table.table(key).only(KEYS[key], KEYS | {"priors": ("priors",)})
    with table.blamed():
        weight = number(table.values.get("weight", 1), "weight", least=0)
    config = Config(
        sections.data(table.table("data"), base._data if base else None),
        name,
        table.get("description", str, ""),
        _tables=(*(base._tables if base else ()), table),
        _settings=_settings(table, base._settings if base else {}),
        _sheet=sheet.read(table.table("sheet").only(sheet.KEYS, KEYS), base._sheet if base else {}),
        _weight=weight,
    )
    config._model(spm.Model())
    return config


def read_config(path: str | os.PathLike[str]) -> Config:
    """The assessment that a TOML file describes. docs/config.md lists its keys.

    Every setting is checked now, those of the variants too. The data are read when they are needed.

    Args:
        path: The file.

    Returns:
        The base run, with its `variants`.

    Raises:
        InputError: If a key is unknown, or a value impossible.

    Example:
        >>> import assessment
        >>> from pathlib import Path
        >>> _ = Path("mine.toml").write_text('[data]\\nfiles = ["validation_data/simulated.csv"]')
        >>> result = assessment.read_config("mine.toml").assess()
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a TOML file, not a {type(path).__name__}.")
    top = document.load(path)
    base, variants = _config(top, BASE, None), top.table("variants")
    with variants.blamed():
        if BASE in variants.values or not all(name.strip() for name in variants.values):
            raise InputError(f"A variant needs a name of its own; {BASE!r} is the run without one.")
        if len(variants.values) > MOST_VARIANTS:
            raise InputError(f"There are over {MOST_VARIANTS} variants. Part them into two files.")
    named = {name: _config(variants.table(name), name, base) for name in variants.values}
    return dataclasses.replace(base, variants=ReadOnly(named, "variant"))

"""A management strategy evaluation as a TOML file describes it."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import diagnostics
import mse
import spm
from assessment._config import document, sections
from assessment._config.config import _rule
from assessment._config.document import Section, is_off
from assessment._origin import describe_file
from assessment._single import plan
from hcr import Scenario
from hcr._shared.empirical import SETTINGS
from mse._shared import Aim, check_amount, checked_size, checked_terms, choice, search_size
from spm import InputError
from spm._common.progress import Progress
from spm._shared.batch import model_changes

_MODELS = {"production": mse.ProductionModel, "age": mse.AgeModel, "seasonal": mse.SeasonalModel}
_PROCEDURES: dict[str, Any] = {
    "empirical": mse.Empirical,
    "refit": mse.Refit,
    "shortcut": mse.Shortcut,
    "true_fmsy": mse.TrueFmsy,
}
_METHODS: dict[str, Any] = {
    "risk": mse.tune_to_risk,
    "genetic": mse.optimise,
    "pareto": mse.pareto_front,
}
_PARTS = {"observation": mse.Observation, "implementation": mse.Implementation}


def _names(function: Callable[..., Any], but: Collection[str] = ()) -> tuple[str, ...]:
    """The arguments that a function or a class takes by name."""
    every = inspect.signature(function).parameters.values()
    return tuple(
        entry.name for entry in every if entry.kind != entry.VAR_KEYWORD and entry.name not in but
    )


_OWN_TABLES = ("life", "source", *_PARTS)
_KEYS = sections.KEYS | {
    "simulation": (*_names(mse.Simulation, ("model",)), "terms"),
    "operating_model": ("kind", *_names(mse.SeasonalModel, _OWN_TABLES), "surveys", "posterior"),
    "checks": _names(diagnostics.check, ("fit", "peel_indices", "retrospective", "progress")),
    "life_history": _names(mse.LifeHistory),
    **{name: _names(kind) for name, kind in _PARTS.items()},
}


def _required(section: Section, *names: str) -> None:
    for name in names:
        if name not in section.values:
            with section.blamed():
                raise InputError(f"The key {name!r} is missing. Give it.")


def _kind(section: Section, key: str, kinds: dict[str, Any]) -> Any:
    with section.blamed():
        if key not in section.values:
            raise InputError(f"The key {key!r} is missing. Choose from: {', '.join(kinds)}.")
        return kinds[choice(section.values[key], key, kinds)]


def _without(section: Section, *names: str) -> dict[str, Any]:
    return {name: value for name, value in section.values.items() if name not in names}


def _made(kind: Any, section: Section) -> Any:
    with section.blamed():
        return kind(**section.only(_KEYS[section.name], _KEYS).values)


def _model(section: Section, base: spm.Model | None) -> spm.Model | None:
    """Its [model] and [priors] laid over `base`, if it has any."""
    if not section.values.keys() & {"model", "priors"}:
        return base
    return sections.model(section.table("model"), section.table("priors"), base)


def _fallback(fallbacks: Section, label: str) -> spm.Model | mse.LastFit:
    if fallbacks.values[label] is True:
        with fallbacks.blamed():
            return mse.FALLBACKS[choice(label, "fallback", mse.FALLBACKS)]
    section = fallbacks.table(label)
    if "last_fit" in section.values:
        settings = section.only(("last_fit",)).table("last_fit").only(_names(mse.LastFit))
        with settings.blamed():
            return mse.LastFit(**settings.values)
    model = _model(section.only(("model", "priors", "last_fit")), None)
    with section.blamed():
        if model is None or not model_changes(model):
            raise InputError("This fallback changes nothing. Give it a model or priors of its own.")
    return model


def _fallbacks(section: Section) -> Any:
    given = section.values.get("fallbacks", False)
    if isinstance(given, bool):
        return spm.FALLBACKS if given else ()
    if isinstance(given, Mapping):
        return {label: _fallback(section.table("fallbacks"), label) for label in given}
    with section.blamed():
        if given == "all":
            return mse.FALLBACKS
        if not isinstance(given, list):
            raise InputError(
                'fallbacks must be true, false, "all", a list of names or tables by label, not'
                f" {given!r}."
            )
        return {name: mse.FALLBACKS[choice(name, "fallback", mse.FALLBACKS)] for name in given}


def _procedure(section: Section, base: spm.Model | None) -> mse.Procedure:
    kind = _kind(section, "kind", _PROCEDURES)
    keys = ["kind", *_names(kind), *(["priors"] if kind is mse.Refit else [])]
    if kind is mse.Empirical:
        _required(section, "rule")
        keys += SETTINGS
    elif kind is not mse.TrueFmsy:
        keys += _names(Scenario, ("name",))
    given = _without(section.only(keys), "kind", "priors")
    if kind in (mse.Refit, mse.Shortcut):  # "off" takes away a field that the rule's name brings
        given |= _rule({name: given[name] for name in given.keys() & _names(Scenario)})
        if "rule" in given:
            given["rule"] = _rule(given["rule"])
    if kind is mse.Refit:
        given |= {"model": _model(section, base), "fallbacks": _fallbacks(section)}
    with section.blamed():
        procedure: mse.Procedure = kind(**given)
    return procedure


def _checks(top: Section) -> dict[str, Any]:
    section = top.table("checks").only(_KEYS["checks"], _KEYS)
    with section.blamed():
        return plan.checks(**{key: x for key, x in section.values.items() if not is_off(x)})


class Study(NamedTuple):
    """A file whose tables are checked, as far as they can be before anything is fitted."""

    top: Section
    procedures: dict[str, mse.Procedure]
    kind: Any  # of the operating model
    errors: dict[str, Any]  # its observation and implementation
    given: spm.Input | None
    files: tuple[Path, ...]
    years: int

    def origin(self) -> dict[str, Any]:
        return {"files": [describe_file(path) for path in self.files]}

    def _conditioned(self, section: Section, progress: Progress | bool) -> spm.Fit | spm.Posterior:
        assert self.given is not None
        wanted = section.values.get("posterior", False)
        sampling = {} if isinstance(wanted, bool) else section.table("posterior").values
        if sampling:
            section.table("posterior").only(_names(spm.sample, ("fit", "progress")))
        fit = spm.fit(self.given.stock, self.given.model)
        mse.ProductionModel(fit)  # refuses a fit that will not do, before minutes of sampling
        return fit if wanted is False else spm.sample(fit, **sampling, progress=progress)

    def simulation(self, progress: Progress | bool) -> mse.Simulation:
        section, sizes = self.top.table("operating_model"), self.top.table("simulation")
        with section.blamed():
            if self.given:
                first = self._conditioned(section, progress)
            else:
                _required(self.top.table("life_history"), "linf", "k")
                first = _made(mse.LifeHistory, self.top.table("life_history"))
            model = self.kind(first, **_without(section, "kind", "posterior"), **self.errors)
        with sizes.blamed():
            return mse.Simulation(model, **_without(sizes, "terms"))

    def acceptance(self, simulation: mse.Simulation) -> diagnostics.Acceptance | None:
        """The checks of the fit that the operating model rests on, if it has one."""
        if not isinstance(simulation.model, mse.ProductionModel):
            return None
        return diagnostics.check(simulation.model.fit, **_checks(self.top))

    @property
    def description(self) -> str:
        return str(self.top.get("description", str, ""))

    @property
    def terms(self) -> Any:
        return self.top.table("simulation").values.get("terms")

    @property
    def to_tune(self) -> mse.Procedure:
        only = next(iter(self.procedures)) if len(self.procedures) == 1 else None
        with (section := self.top.table("tune")).blamed():
            name = choice(section.values.get("procedure", only), "procedure", self.procedures)
        return self.procedures[name]

    def search(self) -> Callable[..., mse.Tuned]:
        """The function of [tune], which lacks only the simulation and where to run."""
        section = self.top.table("tune")
        method, ranges = _kind(section, "method", _METHODS), section.table("parameters").values
        others = _names(method, ("simulation", "parameter", "bounds", "parameters", "terms"))
        section.only(("method", "parameters", *others))
        procedure = self.to_tune
        with section.blamed():
            if not ranges or (method is mse.tune_to_risk and len(ranges) > 1):
                raise InputError(
                    "Give the ranges to search, as in parameters = { multiplier = [0.1, 2] }. The"
                    ' method "risk" takes only one.'
                )
        what = next(iter(ranges.items())) if method is mse.tune_to_risk else (ranges,)
        options = _without(section, "method", "procedure", "parameters")
        with section.blamed():  # before the minutes that an operating model may take
            search_size(**{key: options[key] for key in options.keys() & _names(search_size)})
            usual = inspect.signature(method).parameters
            aim = ("risk", "limit", "term", "margin")
            given = {key: options.get(key, usual[key].default) for key in aim}
            Aim.of(self.years, terms=self.terms, **given)

        def search(simulation: mse.Simulation, **running: Any) -> mse.Tuned:
            with section.blamed():
                tuned: mse.Tuned = method(
                    simulation, procedure, *what, terms=self.terms, **options, **running
                )
            return tuned

        return search


def read(path: Path) -> Study:
    top = document.load(path).only((*_KEYS, "procedures", "tune", "description"), _KEYS)
    section, given = top.table("operating_model"), None
    kind = _kind(section, "kind", _MODELS)
    fitted = kind is mse.ProductionModel
    others = {name: keys for name, keys in _KEYS.items() if name not in (section.name, "model")}
    section.only(("kind", *_names(kind, _OWN_TABLES), *(["posterior"] if fitted else [])), others)
    top.get("description", str)
    _checks(top)
    with (sizes := top.table("simulation").only(_KEYS["simulation"], _KEYS)).blamed():
        size = checked_size(**_without(sizes, "terms", "decided_catches"))
        checked_terms(sizes.values.get("terms"), size["years"])
    errors = {name: _made(part, top.table(name)) for name, part in _PARTS.items()}
    with top.blamed():
        for idle in top.values.keys() & ({"life_history"} if fitted else {"data", "checks"}):
            raise InputError(
                f"[{idle}] has no effect on this kind of operating model. Leave it out."
            )
        if fitted:
            data = sections.data(top.table("data"))
            given = data.read()
        base = _model(top, given.model if given else None)
        tables = top.table("procedures")
        if not tables.values:
            raise InputError("There is no procedure. Give each a table, as in [procedures.rfb].")
        check_amount(len(tables.values), size["replicates"], size["years"])
        procedures = {name: _procedure(tables.table(name), base) for name in tables.values}
        if base and not fitted and not any(isinstance(p, mse.Refit) for p in procedures.values()):
            raise InputError("[model] and [priors] have no effect without a refit. Leave them out.")
    if given and base:
        given = dataclasses.replace(given, model=base)
    files = (path, *(data.files if fitted else ()))
    study = Study(top, procedures, kind, errors, given, files, size["years"])
    if "tune" in top.values:  # a slip in it is refused by either command
        study.search()
    return study

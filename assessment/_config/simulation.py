"""A management strategy evaluation as a TOML file describes it."""

import dataclasses
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import diagnostics
import mse
import spm
from assessment._config import document, operating, procedures, sections
from assessment._config.arguments import called, kind_of, names_of, without
from assessment._config.document import Section, is_off
from assessment._origin import describe_file
from assessment._single import plan
from mse._shared import Aim, check_amount, checked_size, checked_terms, choice, refits, search_size
from spm import InputError
from spm._common.progress import Progress

_METHODS: dict[str, Any] = {
    "risk": mse.tune_to_risk,
    "genetic": mse.optimise,
    "pareto": mse.pareto_front,
}
_PARTS = {"observation": mse.Observation, "implementation": mse.Implementation}


_OWN_TABLES = ("life", "source", *operating.KEYS, *_PARTS)
_OF_MODELS = (key for kind in operating.KINDS.values() for key in names_of(kind.model, _OWN_TABLES))
_KEYS = sections.KEYS | {
    "simulation": (*names_of(mse.Simulation, ("model",)), "terms"),
    "operating_model": ("kind", *dict.fromkeys(_OF_MODELS), "posterior"),
    "checks": names_of(diagnostics.check, ("fit", "peel_indices", "retrospective", "progress")),
    **{name: names_of(kind) for name, kind in _PARTS.items()},
}


def _made(kind: Any, section: Section) -> Any:
    with section.blamed():
        return kind(**section.only(_KEYS[section.name], _KEYS).values)


def _checks(top: Section) -> dict[str, Any]:
    section = top.table("checks").only(_KEYS["checks"], _KEYS)
    with section.blamed():
        return plan.checks(**{key: x for key, x in section.values.items() if not is_off(x)})


class Study(NamedTuple):
    """A file whose tables are checked, as far as they can be before anything is fitted."""

    top: Section
    procedures: dict[str, mse.Procedure]
    kind: operating.Kind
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
            section.table("posterior").only(names_of(spm.sample, ("fit", "progress")))
        fit = spm.fit(self.given.stock, self.given.model)
        mse.ProductionModel(fit)  # refuses a fit that will not do, before minutes of sampling
        return fit if wanted is False else spm.sample(fit, **sampling, progress=progress)

    def simulation(self, progress: Progress | bool) -> mse.Simulation:
        section, sizes = self.top.table("operating_model"), self.top.table("simulation")
        with section.blamed():
            first = {name: make(self.top.table(name)) for name, make in self.kind.tables.items()}
            if self.given:
                first = {"source": self._conditioned(section, progress)}
        given = {"life" if name == "life_history" else name: one for name, one in first.items()}
        given |= self.errors | operating.paths_in(section)
        model = called(self.kind.model, section, "kind", "posterior", **given)
        with sizes.blamed():
            return mse.Simulation(model, **without(sizes, "terms"))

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

    def evaluate(self, simulation: mse.Simulation, **running: Any) -> mse.Evaluation:
        with self.top.blamed():
            return mse.evaluate(simulation, self.procedures, terms=self.terms, **running)

    @property
    def to_tune(self) -> mse.Procedure:
        only = next(iter(self.procedures)) if len(self.procedures) == 1 else None
        with (section := self.top.table("tune")).blamed():
            name = choice(section.values.get("procedure", only), "procedure", self.procedures)
        return self.procedures[name]

    def search(self) -> Callable[..., mse.Tuned]:
        """The function of [tune], which lacks only the simulation and where to run."""
        section = self.top.table("tune")
        method, ranges = kind_of(section, "method", _METHODS), section.table("parameters").values
        others = names_of(method, ("simulation", "parameter", "bounds", "parameters", "terms"))
        section.only(("method", "parameters", *others))
        procedure = self.to_tune
        with section.blamed():
            if not ranges or (method is mse.tune_to_risk and len(ranges) > 1):
                raise InputError(
                    "Give the ranges to search, as in parameters = { multiplier = [0.1, 2] }. The"
                    ' method "risk" takes only one.'
                )
        what = next(iter(ranges.items())) if method is mse.tune_to_risk else (ranges,)
        options = without(section, "method", "procedure", "parameters")
        with section.blamed():  # before the minutes that an operating model may take
            search_size(**{key: options[key] for key in options.keys() & names_of(search_size)})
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
    every = _KEYS | operating.KEYS
    top = document.load(path).only((*every, "procedures", "tune", "description"), every)
    section, given = top.table("operating_model"), None
    kind = kind_of(section, "kind", operating.KINDS)
    fitted = kind.model is mse.ProductionModel
    known = _KEYS | {name: operating.KEYS[name] for name in kind.tables}
    others = {name: keys for name, keys in known.items() if name not in (section.name, "model")}
    own = names_of(kind.model, _OWN_TABLES)
    section.only(("kind", *own, *(["posterior"] if fitted else [])), others)
    for name in kind.tables:
        top.table(name).only(known[name], known)
    top.get("description", str)
    _checks(top)
    with (sizes := top.table("simulation").only(_KEYS["simulation"], _KEYS)).blamed():
        size = checked_size(**without(sizes, "terms", "decided_catches"))
        checked_terms(sizes.values.get("terms"), size["years"])
    errors = {name: _made(part, top.table(name)) for name, part in _PARTS.items()}
    with top.blamed():
        unused = operating.KEYS.keys() - kind.tables | (set() if fitted else {"data", "checks"})
        for idle in top.values.keys() & unused:
            raise InputError(
                f"[{idle}] has no effect on this kind of operating model. Leave it out."
            )
        if fitted:
            data = sections.data(top.table("data"))
            given = data.read()
        base = procedures.laid_over(top, given.model if given else None)
        tables = procedures.tables(top)
        check_amount(len(tables.values), size["replicates"], size["years"])
        named = {name: procedures.procedure(tables.table(name), base) for name in tables.values}
        if base and not fitted and not any(map(refits, named.values())):
            raise InputError("[model] and [priors] have no effect without a refit. Leave them out.")
    if given and base:
        given = dataclasses.replace(given, model=base)
    of_stock = data.files if fitted else operating.files_of(top)
    files = tuple(dict.fromkeys([path, tables.file, *of_stock]))
    study = Study(top, named, kind, errors, given, files, size["years"])
    if "tune" in top.values:  # a slip in it is refused by either command
        study.search()
    return study

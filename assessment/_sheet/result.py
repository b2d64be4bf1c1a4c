"""The advice sheet, and its folder."""

import dataclasses
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assessment._origin import versions
from assessment._report import csv
from assessment._report import folder as folders
from assessment._sheet import tables, xml
from assessment._sheet.content import FORMAT, FORMAT_VERSION, YEARLY_F, Content
from hcr._shared.empirical import whole_number
from spm import InputError, ResultError
from spm._common.display import Plottable, frame, plain
from spm._common.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

    from assessment._tree.decision import Decision

_CONTENT = [one.name for one in dataclasses.fields(Content)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sheet(Content, Plottable):
    """The tables and files of an ICES advice sheet. `assessment.sheet` makes it.

    Attributes:
        usable: Whether the model gives advice and is accepted, be it by a reviewer.
        advice_year: That of the catch scenarios. The interim year is the one before.
        cautions: What must stand beside the advice: the verdict, the reviewer's reasons and doubts.
        notes: What was assumed, and what is left out.
        rule: The name, catch and table of the empirical rule, where the decision tree gives one.
        decision: The decision tree's result, with the whole assessment.
    """

    _FIGURE = "standard_graphs"

    decision: "Decision | None" = None
    _origin: Mapping[str, Any] = field(default_factory=dict)

    @property
    def catch(self) -> float | None:
        """The total catch of the first scenario, in tonnes. It is advice only if `usable`."""
        return self.scenario_rows[0]["catch"] if self.scenario_rows else None

    def _require_model(self) -> None:
        if not self.scenario_rows:
            raise ResultError(f"The model gives no table. {' '.join(self.cautions)}")

    def interim(self, *, rounded: bool = True) -> "pd.DataFrame":
        """The values of the interim year: as text by ICES's rounding, or else as numbers."""
        self._require_model()
        return tables.interim(self, rounded)

    def catch_scenarios(self, *, rounded: bool = True) -> "pd.DataFrame":
        """The basis of the advice and the other scenarios, likewise."""
        self._require_model()
        return tables.catch_scenarios(self, rounded)

    def summary(self, *, rounded: bool = False) -> "pd.DataFrame":  # type: ignore[override]
        """The summary table of ICES.

        By year: B/Bmsy at its start, its removals, and the geometric mean of its F/Fmsy.
        """
        self._require_model()
        return tables.summary(self, rounded)

    def table(self) -> "pd.DataFrame":
        """The catch scenarios, unrounded."""
        return self.catch_scenarios(rounded=False)

    def _xml(self) -> dict[str, str]:
        if xml.obstacle(self):
            return {}
        stem = xml.file_stem(self)
        return {f"{stem}.xml": xml.sag(self), f"{stem}_ASD.xml": xml.asd(self)}

    def _require_xml(self) -> None:
        if obstacle := xml.obstacle(self):
            raise ResultError(f"There are no XML files. {obstacle}")

    def sag_xml(self) -> str:
        """The file for Stock Assessment Graphs. Raises `ResultError` if there can be none."""
        self._require_xml()
        return xml.sag(self)

    def asd_xml(self) -> str:
        """The file for the Advice and Scenarios Database, likewise."""
        self._require_xml()
        return xml.asd(self)

    @property
    def _all_notes(self) -> list[str]:
        notes = [*self.notes, *([YEARLY_F] if self.summary_rows else [])]
        if obstacle := xml.obstacle(self):
            return [*notes, f"There are no XML files. {obstacle}"]
        return [
            *notes,
            "No XML file of this program has been uploaded to ICES. Check each in its preview.",
        ]

    @property
    def _headline(self) -> str:
        if self.usable and self.catch is not None:
            catch = whole_number(self.catch)
            return f"Catches in {self.advice_year} should be no more than {catch} tonnes."
        return self.rule["headline"] if self.rule else "No advice."

    def to_dict(self) -> dict[str, Any]:
        """Everything but the assessment, unrounded, as plain JSON: the content of results.json."""
        content = {name: getattr(self, name) for name in _CONTENT}
        head = {"format": FORMAT, "format_version": FORMAT_VERSION}
        return plain(head | content | {"origin": self._origin, "versions": versions()})

    def _unrounded_files(self) -> dict[str, bytes]:
        """With the XML files."""
        files = {name: text.encode() for name, text in self._xml().items()}
        if self.scenario_rows:
            files["interim_unrounded.csv"] = csv.encode(self.interim(rounded=False))
            files["catch_scenarios_unrounded.csv"] = csv.encode(self.catch_scenarios(rounded=False))
            files["summary.csv"] = csv.encode(self.summary())
        return files | {"results.json": self._json()}

    def _json(self) -> bytes:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False).encode()

    def _rounded_files(self, link: str = "") -> dict[str, bytes]:
        """With the page, which links to the assessment's report at `link`."""
        from assessment import plots
        from assessment._report.page import render
        from assessment.plots._canvas import png

        frames, pictures = {}, {}
        if self.scenario_rows:
            frames = {"interim": self.interim(), "catch_scenarios": self.catch_scenarios()}
            frames["summary_rounded"] = self.summary(rounded=True)
            pictures["standard_graphs"] = png(plots.standard_graphs(self))
        if self.rule:
            frames["empirical_rule"] = tables.empirical_rule(self)
        columns, marks = tables.columns(self), tables.footnotes(self)
        context = {"tables": frames, "columns": columns, "marks": marks, "link": link}
        page = render("sheet.html", pictures, sheet=self, origin=self._origin, **context)
        remarks = [("caution", text) for text in self.cautions]
        remarks += [(marks[one.key], one.footnote) for one in columns if one.footnote and pictures]
        remarks += [("note", text) for text in self._all_notes]
        frames["notes"] = frame([{"Kind": kind, "Text": text} for kind, text in remarks])
        return {
            **{f"{name}.csv": csv.encode(table) for name, table in frames.items()},
            **{f"figures/{name}.png": png for name, png in pictures.items()},
            "report.html": page.encode(errors="backslashreplace"),
        }

    def _files(self, progress: Progress | None) -> dict[str, bytes]:
        behind = self.decision._files(progress) if self.decision else {}
        files = {f"assessment/{name}": content for name, content in behind.items()}
        link = "assessment/report.html" if behind else ""
        return files | self._unrounded_files() | self._rounded_files(link)

    def write(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
        """Write the tables, the XML files, the page, and the assessment's report in assessment/.

        An earlier report in the folder is replaced whole or not at all, its XML files included.
        Returns the page's path.
        """
        folders.check(Path(folder))
        folders.replace(Path(folder), self._files(progress))
        return Path(folder) / "report.html"

    def _parts(self) -> "list[str | pd.DataFrame]":
        parts: list[str | pd.DataFrame] = [f"{self.name or 'Advice sheet'}: {self._headline}"]
        parts += self.cautions
        if self.rule:
            parts += ["", tables.empirical_rule(self)]
        if self.scenario_rows:
            scenarios = self.catch_scenarios().drop(columns="Use", errors="ignore")
            scenarios.columns = ["Basis", *(one.key for one in tables.columns(self))]
            scenarios["Basis"] = [label.partition(" (")[0][:40] for label in scenarios["Basis"]]
            mark = "" if self.usable else " by the model, NOT FOR USE"
            parts += ["", f"Catch scenarios for {self.advice_year}{mark}:", scenarios]
        return [*parts, "", *self._all_notes]


def from_json(content: bytes) -> Sheet:
    """A sheet without its assessment, from the results.json that it wrote."""
    try:
        values = json.loads(content)
        if values["format"] == FORMAT and values["format_version"] <= FORMAT_VERSION:
            return Sheet(**{name: values[name] for name in _CONTENT}, _origin=values["origin"])
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError("This is not an advice sheet of this release. Run the step before it again.")

"""What must be read beside the statistics of an evaluation."""

from collections.abc import Iterator, Mapping

from mse._procedures.base import Procedure
from mse._procedures.shortcut import TrueFmsy
from mse._results.run import Run
from mse._simulation import Simulation
from spm._common.display import figure, year, years


def on_failures(runs: Mapping[str, Run]) -> Iterator[str]:
    for name, run in runs.items():
        count = run.failures
        if count["by_fallback_model"]:
            used = ", ".join(f"{n} by {label}" for label, n in count["fallback_models"].items())
            yield f"Of {count['decisions']} decisions of {name}: {used}."
        if count["failed"]:
            instead = "zero" if run.procedure._on_failure == "zero" else "the previous advice"
            yield (
                f"{name} had no advice in {count['failed']} of {count['decisions']} decisions,"
                f" in {count['replicates_with_failure']:.1%} of replicates. There it is {instead}."
            )


def on_first_years(simulation: Simulation, runs: Mapping[str, Run]) -> Iterator[str]:
    alike: dict[tuple[float, ...], list[str]] = {}
    for name, run in runs.items():
        if run.made_up_years:
            alike.setdefault(run.made_up_years, []).append(name)
    for made_up, names in alike.items():
        yield (
            f"The catch of {years(made_up)} is made up under {', '.join(names)}: the lag withholds"
            " some of the real data from that advice, so it is not one that you would issue. Give"
            " the catches that are already set as decided_catches."
        )
    for run in list(runs.values())[:1]:  # in the decided years all runs are the same
        for count, catch in enumerate(simulation._decided):
            if short := (run._paths["f"][count] >= simulation._outset.world.max_f).mean():
                yield (
                    f"In {short:.1%} of replicates the fleet cannot take the decided catch of"
                    f" {figure(catch, 6)} in {year(simulation.year[count])}, even at its highest F."
                )


def on_idle_settings(simulation: Simulation, procedures: Mapping[str, Procedure]) -> Iterator[str]:
    for name, procedure in procedures.items():
        for setting in procedure._idle():
            yield f"This setting of {name} has no effect: {setting}."
    model = simulation.model
    of_data = [name for name in model.observation._changes() if name != "unreported"]
    if of_data and not any(procedure._reads_data for procedure in procedures.values()):
        yield f"No procedure reads the data, so these change no advice: {', '.join(of_data)}."
    of_fleet = [f"implementation {name}" for name in model.implementation._changes()]
    of_fleet = [name for name in of_fleet if not name.endswith("max_f")]
    if model.observation.unreported:
        of_fleet.append("unreported")
    exact = all(isinstance(procedure, TrueFmsy) for procedure in procedures.values())
    if of_fleet and exact and not simulation._decided:
        yield f"The true Fmsy is fished without error, so these are idle: {', '.join(of_fleet)}."

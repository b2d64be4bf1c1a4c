"""How long work reports its progress."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
Progress: TypeAlias = Callable[[str, int, int], None]  # the stage, the items done, and their total


def tracked(items: Sequence[Item], stage: str, progress: Progress | None) -> Iterator[Item]:
    for done, item in enumerate(items):
        if progress:
            progress(stage, done, len(items))
        yield item
    if progress:
        progress(stage, len(items), len(items))


@contextmanager
def with_time_left() -> Iterator[Progress]:
    """A bar in a terminal or a notebook, and a line every ten seconds in a log."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _Log()
        return
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, "left", console=console) as display:

        def show(stage: str, done: int, total: int) -> None:
            task = (
                display.task_ids[0] if display.task_ids else display.add_task(stage, completed=done)
            )
            display.update(task, completed=done, total=total)

        yield show


class _Log:
    def __init__(self) -> None:
        self._calls = 0
        self._first = self._shown = (0.0, 0)  # the clock, and the items done

    def __call__(self, stage: str, done: int, total: int) -> None:
        now, self._calls = time.monotonic(), self._calls + 1
        if self._calls <= 2:  # the pace counts from the first result, which waits for the compiler
            self._first = (now, done)
        if self._calls == 1 or done == total or now > self._shown[0] + 10:
            self._shown, made = (now, done), done - self._first[1]
            seconds = round((now - self._first[0]) * (total - done) / made) if made else None
            left = "" if seconds is None else f", {timedelta(seconds=seconds)} left"
            print(f"{done} of {total} {stage}{left}", file=sys.stderr, flush=True)

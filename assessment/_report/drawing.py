"""Drawing a report's figures, which takes longer than the assessment, on all cores."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Any, TypeAlias

from assessment.plots._canvas import png
from spm._common import fork
from spm._common.progress import Progress

Drawings: TypeAlias = Mapping[str, Callable[[], Any]]  # each gives a figure
_MOST_HELPERS = 3


def _taken(queue: int, drawings: Drawings) -> Iterator[tuple[str, bytes]]:
    """Each byte in the queue is the number of a figure that nobody has started."""
    names = list(drawings)
    while number := os.read(queue, 1):
        yield names[number[0]], png(drawings[names[number[0]]]())


def _help(queue: int, drawings: Drawings, back: Any) -> None:
    """A figure that fails is left to the main process, which then shows the fault."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(Exception):
        back.send(dict(_taken(queue, drawings)))
    os._exit(0)


def _helper(queue: int, drawings: Drawings, stack: ExitStack) -> Any:
    """Start one, and return the end of the pipe from it."""
    from_helper, back = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(
        target=_help, args=(queue, drawings, back)
    )
    with back, warnings.catch_warnings(), suppress(OSError):
        warnings.simplefilter(
            "ignore", DeprecationWarning
        )  # on threads; it takes no lock of theirs
        process.start()
        stack.callback(process.join)
        stack.callback(process.kill)
    return stack.enter_context(from_helper)


def drawn(
    drawings: Drawings, progress: Progress | None, meanwhile: Callable[[], object]
) -> dict[str, bytes]:
    """As PNG. Matplotlib holds Python's lock, so the helpers are forked processes.

    If there are any, this process does `meanwhile` before it joins them.
    """
    report = progress or (lambda stage, done, total: None)
    pictures: dict[str, bytes] = {}
    report("figures", 0, len(drawings))
    if helpers := min(fork.spare_cores(), _MOST_HELPERS):
        with ExitStack() as stack:
            queue, filling = os.pipe()
            stack.callback(os.close, queue)
            os.write(filling, bytes(reversed(range(len(drawings)))))  # the slowest are last
            os.close(filling)
            pipes = [_helper(queue, drawings, stack) for _ in range(helpers)]
            meanwhile()
            for name, picture in _taken(queue, drawings):
                pictures[name] = picture
                report("figures", len(pictures), len(drawings))
            for pipe in pipes:
                with suppress(EOFError):
                    pictures |= pipe.recv()
    for name in (name for name in drawings if name not in pictures):
        pictures[name] = png(drawings[name]())
        report("figures", len(pictures), len(drawings))
    report("figures", len(drawings), len(drawings))
    return {name: pictures[name] for name in drawings}

"""Ctrl-C: prompt for a command, and never in the middle of writing."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

EXIT_CODE = 130

_SHOW_CURSOR = b"\x1b[?25h"  # a progress bar hides it
_writing = threading.RLock()
_last_steps: list[Callable[[], None]] = []


@contextmanager
def _signals_held() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for delayed in caught:
            signal.raise_signal(delayed)


@contextmanager
def postponed() -> Iterator[None]:
    """Put off Ctrl-C and termination until the block has ended."""
    with _signals_held(), _writing:
        yield


@contextmanager
def tidied_by(step: Callable[[], None]) -> Iterator[None]:
    """Run `step` when the block ends, even if Ctrl-C ends the command without unwinding it."""
    _last_steps.append(step)
    try:
        yield
    finally:
        with postponed():
            _last_steps.remove(step)
            step()


def _end(listening: socket.socket) -> None:
    while signal.SIGINT not in listening.recv(64):
        pass
    try:
        _writing.acquire()
        for step in reversed(_last_steps):
            with suppress(OSError):
                step()
        os.write(2, (_SHOW_CURSOR + b"\n" if os.isatty(2) else b"") + b"Interrupted.\n")
    finally:
        os._exit(EXIT_CODE)


def end_process_on_ctrl_c() -> None:
    """For the command alone, which owns its process.

    Python acts on a signal only between two of its own steps, and one step of XLA's can take
    minutes. An exit then waits for every thread, and a KeyboardInterrupt in a library's callback or
    import is lost or turned into another error. So a thread of ours hears the signal, waits for any
    write to end, and ends the process.
    """
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return  # whoever started us wants it ignored, as a shell does for a background job
    listening, telling = socket.socketpair()
    telling.setblocking(False)
    signal.set_wakeup_fd(telling.detach(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, lambda number, frame: None)
    threading.Thread(target=_end, args=(listening,), name="spm-ctrl-c", daemon=True).start()


def _after_fork() -> None:
    """Another thread may have held the lock, and would never release it in the child."""
    global _writing
    _writing = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

"""Running a command so that it shows progress and can be interrupted."""

import contextvars
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from . import _native

T = TypeVar("T")

POLL_SECONDS = 0.05
# Quicker commands show no progress.
QUIET_SECONDS = 1.0
# How long Ctrl-C waits for the work to stop. A step that takes longer ends in the background.
STOP_SECONDS = 0.5


@dataclass(frozen=True)
class Progress:
    """How far a command has come. `str` puts it in words."""

    stage: str
    done: int
    """The rounds, boxes or trials so far; zero for a stage that counts nothing."""
    total: int | None
    """The most that `done` will reach, if that is known."""
    share: float | None
    """About how much of the whole design is done, from 0 to 1, in the stages that can tell."""
    _words: str = field(repr=False)

    def __str__(self) -> str:
        return self._words


ProgressOption = bool | Callable[[Progress], object] | None


class _Line:
    """One line on standard error, which is rewritten and in the end erased."""

    def __init__(self, quiet_seconds: float) -> None:
        self._start = time.monotonic()
        self._quiet_seconds = quiet_seconds
        self._text = ""

    def show(self, progress: Progress) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed >= self._quiet_seconds:
            done = f"{progress.share:.0%} of the design, " if progress.share else ""
            self._write(f"tarex: {progress} ({done}{elapsed:.0f} s)", end="")

    def erase(self) -> None:
        self._write("", end="\r")

    def _write(self, text: str, end: str) -> None:
        if text != self._text:
            print("\r" + text.ljust(len(self._text)), end=end, file=sys.stderr, flush=True)
            self._text = text


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Job:
    """One command. It works in a thread, since only a waiting main thread hears Ctrl-C."""

    def __init__(self) -> None:
        self._monitor = _native.Monitor()
        self._failures: list[BaseException] = []

    def fail(self, error: BaseException) -> None:
        """Stop the work, from any thread. `run` raises the first such error."""
        self._failures.append(error)
        self._monitor.cancel()

    def run(self, work: Callable[[_native.Monitor], T], progress: ProgressOption) -> T:
        answers: list[T] = []
        finished = threading.Event()

        def attempt() -> None:
            try:
                answers.append(work(self._monitor))
            except BaseException as error:  # noqa: BLE001 (the calling thread raises it)
                self.fail(error)
            finally:
                finished.set()

        try:
            # The context carries `numpy.errstate` to a plant's function.
            in_context = contextvars.copy_context().run
            # Work that is stuck in foreign code must not keep the process alive after Ctrl-C.
            threading.Thread(target=in_context, args=[attempt], name="tarex", daemon=True).start()
            self._watch(finished, progress)
        except BaseException:
            self._monitor.cancel()
            finished.wait(STOP_SECONDS)
            raise
        if self._failures:
            raise self._failures[0]
        return answers[0]

    def _watch(self, finished: threading.Event, option: ProgressOption) -> None:
        line = _Line(QUIET_SECONDS if option is None else 0)
        has_line = _is_watched() if option is None else option is True
        previous = None
        try:
            while not finished.wait(POLL_SECONDS):
                latest = self._monitor.latest()
                if latest and has_line:
                    line.show(Progress(*latest))
                elif latest and latest != previous and callable(option):
                    option(Progress(*latest))
                previous = latest
        finally:
            line.erase()

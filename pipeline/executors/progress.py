"""Progress as log records: often at DEBUG level, for a terminal to redraw, and now and then at INFO."""

import logging
import time
from collections.abc import Callable
from contextvars import ContextVar

log = logging.getLogger("texloom")

_REDRAW_SECONDS, _FIRST_LINE_SECONDS, _LINE_SECONDS = 0.2, 2.0, 10.0


# Whoever shows progress in another way than by the log, as a notebook does, gets each message and the share done.
watcher: ContextVar[Callable[[str, float], None]] = ContextVar("watcher", default=lambda *_: None)


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min " * bool(minutes) + f"{rest} s"


def byte_count(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


class Progress:
    """`effort` is in any unit that is proportional to time; it gives the share done and the time left."""

    def __init__(self, effort: float, count: int = 0, noun: str = "") -> None:
        self.effort, self.count, self.noun = effort, count, noun
        self.effort_done, self.count_done, self.pixels = 0.0, 0, 0
        self._watcher = watcher.get()
        self._start = self._drawn = time.monotonic()
        self._next_line = self._start + _FIRST_LINE_SECONDS

    def advance(self, effort: float = 0.0, pixels: int = 0, count: int = 0) -> None:
        self.effort_done += effort
        self.pixels += pixels
        self.count_done += count
        now = time.monotonic()
        if now >= self._next_line:
            self._next_line = now + _LINE_SECONDS
            self._say(logging.INFO, now)
        elif now - self._drawn >= _REDRAW_SECONDS:
            self._say(logging.DEBUG, now)

    def _say(self, level: int, now: float) -> None:
        self._drawn, elapsed = now, now - self._start
        share = min(self.effort_done / self.effort, 1) if self.effort > 0 else 0
        left = elapsed * (1 - share) / share if share else None
        rate = (
            f"{self.pixels / elapsed / 1e6:.3g} Mpx/s" if self.pixels else f"{self.count_done / elapsed:.3g} a second"
        )
        parts = [f"{share:.0%}", f"{self.count_done}/{self.count} {self.noun}" if self.count else ""]
        parts += [rate if self.pixels or self.count_done else "", "" if left is None else f"{duration(left)} left"]
        facts = {"share": share, "done": self.count_done, "total": self.count, "seconds_left": left}
        log.log(level, message := ", ".join(filter(None, parts)), extra={"progress": facts})
        self._watcher(message, share)

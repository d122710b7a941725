"""A time limit for a whole command, and a note of what remains if it is passed."""

import threading
import time
from collections.abc import Sequence
from typing import Self

from treeops.cli.messages import note

# A limit holds to within a second or a fifth. The note comes halfway through that.
_GRACE_SECONDS, _GRACE_SHARE = 0.5, 0.1


class Deadline:
    """Runs from its making. `stages` is the work that no limit cuts short, in its order."""

    def __init__(self, seconds: float | None, stages: Sequence[str]) -> None:
        self._seconds, self._stages, self._started = seconds, list(stages), time.monotonic()
        self._timer = None
        if seconds is not None and seconds >= 0:
            due = min(seconds + max(_GRACE_SECONDS, _GRACE_SHARE * seconds), threading.TIMEOUT_MAX)
            self._timer = threading.Timer(due, self._say_what_remains)

    def __enter__(self) -> Self:
        if self._timer:
            self._timer.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer.join()

    def _say_what_remains(self) -> None:
        note(f"the time limit has passed; still to do: {', '.join(self._stages)}")

    def reach(self, stage: str) -> None:
        """The stages before this one are done."""
        if stage in self._stages:
            self._stages = self._stages[self._stages.index(stage) :]

    def left(self, reserve: float) -> float | None:
        """The seconds that remain, less those kept for later stages."""
        if self._seconds is None or not self._seconds >= 0:  # NaN is for the caller to refuse
            return self._seconds
        return max(self._seconds - (time.monotonic() - self._started) - reserve, 0)

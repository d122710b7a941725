"""A time limit for a whole job of clustering, and a note of what remains if it is passed."""

import threading
import time
from enum import Enum
from typing import Self

from treeops.errors import inform

# A limit holds to within a second or a fifth. The note comes halfway through that.
_GRACE_SECONDS, _GRACE_SHARE = 0.5, 0.1


class Stage(Enum):
    """The work that no limit cuts short, in its order."""

    READING = "reading the data"
    SIMILARITIES = "finding the similarities"
    FIRST_TREE = "building a first tree"
    SEARCHING = "ending the step in hand"
    SCORING = "scoring the tree"
    WRITING = "writing the tree"


class Deadline:
    """A time limit that covers reading and writing too. `cluster` takes it as its `time_limit`.

    It runs from its making. Within `with`, a line is logged if it passes with work still to do.

    Args:
        seconds: the limit, or None for none.

    >>> with Deadline(60) as deadline:
    ...     table = treeops.read_table("examples/data/zoo.csv", labels="type")
    ...     treeops.cluster(table, time_limit=deadline).stopped
    False
    """

    def __init__(self, seconds: float | None) -> None:
        self._seconds, self._stages, self._started = seconds, [*Stage], time.monotonic()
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
        remaining = ", ".join(stage.value for stage in self._stages)
        inform(f"the time limit has passed; still to do: {remaining}")

    def _reach(self, stage: Stage) -> None:
        """The stages before this one are done."""
        if stage in self._stages:
            self._stages = self._stages[self._stages.index(stage) :]

    def _left(self) -> float | None:
        if self._seconds is None or not self._seconds >= 0:  # NaN is for `Watch` to refuse
            return self._seconds
        return max(self._seconds - (time.monotonic() - self._started), 0)

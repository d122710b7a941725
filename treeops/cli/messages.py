"""Notes and progress on standard error, and text and JSON on standard output."""

import json
import logging
import re
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from treeops.errors import TreeopsWarning, counted
from treeops.runtime.files import writing_text

_MOST_NOTES_A_CAUSE = 3  # as when each of a few files or columns has its own
_MOST_TREES_NAMED = 4
_OPTION = re.compile(r"(--[a-z][a-z-]*)( [a-z]+|)")
_ANOTHER_COMMAND = re.compile(r"'[a-z][^']* --[^']*'")


def note(text: str) -> None:
    clear_line = "\r\x1b[K" if sys.stderr.isatty() else ""
    click.echo(f"{clear_line}Note: {text}", err=True)


def say(lines: str | Iterable[str]) -> None:
    with writing_text("-") as file:
        file.writelines(line + "\n" for line in ([lines] if isinstance(lines, str) else lines))


def say_json(value: object) -> None:
    say(json.dumps(value, default=list))


def worded(message: Any, context: click.Context) -> str:
    """An error or a warning, without a hint at an option or a choice that the command lacks."""
    hint = getattr(message, "hint", "")
    offered = context.meta.get("offered options", ())
    named = _OPTION.findall(_ANOTHER_COMMAND.sub("", hint))
    lacking = context.meta.get("choices elsewhere", ())
    works = all(flag in offered and f"{flag}{word}" not in lacking for flag, word in named)
    return str(message) if works else message.cause


class _AsNote(logging.Handler):
    """Each line once, however many trees or rows it holds for."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            note(text)


def trees_in_words(positions: Sequence[int], most: int = _MOST_TREES_NAMED) -> str:
    if len(positions) == 1:
        return f"tree {positions[0]}"
    first = ", ".join(map(str, positions[:most]))
    return f"{len(positions):,} trees ({first}{', …' * (len(positions) > most)})"


class Notes:
    """The library's warnings as plain lines, one for each cause in a whole set of trees."""

    def __init__(self, context: click.Context) -> None:
        self._context = context
        self.tree: int | None = None  # the position of the one in hand, in a stream of trees
        self.trees = 0  # how many the stream has had
        self._said: defaultdict[object, dict[str, None]] = defaultdict(dict)
        self._held: defaultdict[object, dict[int, str]] = defaultdict(dict)

    def show(self, message: object, *_: object, **__: object) -> None:
        cause, text = getattr(message, "origin", None), worded(message, self._context)
        if self.tree is not None and cause is not None:
            self._held[cause].setdefault(self.tree, text)
        elif text not in (said := self._said[cause]):
            said[text] = None
            if len(said) <= _MOST_NOTES_A_CAUSE:
                note(text)

    def sum_up(self) -> None:
        for texts in self._held.values():
            (position, text), *_ = texts.items()
            if len(set(texts.values())) > 1:
                note(f"in tree {position}, {text} (likewise in {trees_in_words([*texts][1:])})")
            elif len(texts) < self.trees:
                note(f"in {trees_in_words([*texts])}, {text}")
            else:
                note(text)
        for said in self._said.values():
            if (more := len(said) - _MOST_NOTES_A_CAUSE) > 0:
                note(f"left out {counted(more, 'further note')} like this: {list(said)[-1]}")


def notes() -> Notes:
    return click.get_current_context().meta["notes"]


@contextmanager
def notes_on_stderr(context: click.Context) -> Iterator[None]:
    context.meta["notes"] = notes = Notes(context)
    logger, handler = logging.getLogger("treeops"), _AsNote()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    with warnings.catch_warnings():
        warnings.simplefilter("always", TreeopsWarning)
        warnings.showwarning = notes.show
        try:
            yield
        finally:
            notes.sum_up()
            logger.removeHandler(handler)


@contextmanager
def progress(status: str, shown: bool = True) -> Iterator[Callable[[str], None] | None]:
    """On a terminal and after two seconds, a line with the time and the latest status."""
    if not (shown and sys.stderr.isatty()):
        yield None
        return
    from tqdm import tqdm

    ended = threading.Event()
    with tqdm(
        desc=status, bar_format="[{elapsed}] {desc}", delay=2, leave=False, miniters=0
    ) as line:

        def tick() -> None:
            while not ended.wait(0.25):
                line.update(0)

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield lambda text: line.set_description_str(text, refresh=False)
        finally:
            ended.set()
            ticker.join()

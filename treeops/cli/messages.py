"""Notes and progress on standard error, and text and JSON on standard output."""

import json
import logging
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from treeops.errors import TreeopsWarning
from treeops.runtime.files import writing_text

_MOST_NOTES = 20
_OPTION = re.compile(r"--[a-z][a-z-]*")
_ANOTHER_COMMAND = re.compile(r"'[a-z][^']* --[^']*'")


def note(text: str) -> None:
    clear_line = "\r\x1b[K" if sys.stderr.isatty() else ""
    click.echo(f"{clear_line}Note: {text}", err=True)


def say(lines: str | Iterable[str]) -> None:
    with writing_text("-") as file:
        file.writelines(line + "\n" for line in ([lines] if isinstance(lines, str) else lines))


def say_json(value: Any) -> None:
    say(json.dumps(value, default=list))


def worded(message: Any, context: click.Context) -> str:
    """An error or a warning, without a hint at an option that the running command lacks."""
    hint = getattr(message, "hint", "")
    offered = context.meta.get("offered options", ())
    named = _OPTION.findall(_ANOTHER_COMMAND.sub("", hint))
    return str(message) if all(option in offered for option in named) else message.cause


class _AsNote(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def notes_on_stderr(context: click.Context) -> Iterator[None]:
    """Each of the library's warnings once, as a plain line."""
    said: set[str] = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in said and len(said) <= _MOST_NOTES:
            said.add(str(message))
            note(
                worded(message, context)
                if len(said) <= _MOST_NOTES
                else "further notes are left out"
            )

    logger, handler = logging.getLogger("treeops"), _AsNote()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    with warnings.catch_warnings():
        warnings.simplefilter("always", TreeopsWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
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

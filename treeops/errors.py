"""What bad input raises, and the wording that its messages share."""

import importlib
import logging
import sys
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice, takewhile
from types import FrameType, ModuleType
from unicodedata import normalize


class _Message(Exception):
    """A cause, and apart from it a hint at the way out, which a command may lack."""

    def __init__(self, cause: str = "", hint: str = "") -> None:
        super().__init__(f"{cause}; {hint}" if hint else cause)
        self.cause, self.hint = cause, hint


class TreeopsError(_Message, ValueError):
    """Input that treeops cannot use. The message names the place and the cause."""


class TreeopsWarning(_Message, UserWarning):
    """Input that was used, with something about it that the user should know."""

    origin: object = None  # the same for warnings with one cause, whichever names they hold


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put a place before the errors that arise within."""
    try:
        yield
    except TreeopsError as error:
        raise TreeopsError(f"{place}: {error.cause}", error.hint) from None


def _is_ours(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").startswith("treeops.")


def warn(cause: str, hint: str = "") -> None:
    """The warning points at the user's line, however deep in the package it arose."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    inside = takewhile(_is_ours, frames)
    warning, caller = TreeopsWarning(cause, hint), sys._getframe(1)
    warning.origin = caller.f_code.co_filename, caller.f_lineno
    warnings.warn(warning, stacklevel=1 + len(list(inside)))


def inform(text: str) -> None:
    """A note for whoever runs a command. In Python it is logged, as it is no cause for doubt."""
    logging.getLogger("treeops").info(text)


def shown(text: object, most: int = 60) -> str:
    """A piece of the user's text, quoted and cut to fit a message."""
    text = str(text)
    return repr(text if len(text) <= most else text[: most - 1] + "…")


def listed(names: Collection[object], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shown(name) for name in islice(names, most)) + rest


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def accent_hint(one: Iterable[str], other: Iterable[str]) -> str:
    """The end of a message about names that differ, if some only seem to be the same."""
    alike = [
        {normalize("NFC", name) for name in side if not name.isascii()} for side in (one, other)
    ]
    both = sorted(alike[0] & alike[1])
    return f"; {shown(both[0])} is there, with its accents in another Unicode form" if both else ""


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, if any is close."""
    known = list(known)
    if hint := accent_hint([name], known):
        return hint
    import difflib

    folded = {other.casefold(): other for other in known}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f"; did you mean {shown(folded[matches[0]])}?" if matches else ""


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise TreeopsError(f"{what} must be one of {listed(choices)}, not {shown(value)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """An optional dependency, or a one-line hint on how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise TreeopsError(
            f"this needs {module.partition('.')[0]}, from the extra '{extra}': "
            f"run pip install '.[{extra}]' in the treeops folder"
        ) from None

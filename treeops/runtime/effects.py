"""Which options made a difference, so that a command can name those that made none.

Only the routine that applies an option knows whether the input gave it anything to do. It says so
here, under the option's name in Python, and `cli/idle` words the notes.
"""

_effective: set[str] = set()


def took_effect(option: str, when: object = True) -> None:
    if when:
        _effective.add(option)


def had_effect(option: str) -> bool:
    return option in _effective


def forget_effects() -> None:
    _effective.clear()

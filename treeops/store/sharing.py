"""How the threads of a process, and the children that it forks, share a store.

The folder's lock keeps processes apart. Within one, all who use a folder take turns.
"""

import ctypes
import os
import threading
import weakref
from pathlib import Path
from typing import Protocol


class User(Protocol):
    def close(self) -> None: ...

    def disown(self) -> None: ...


class FolderUsers:
    """All that use one folder in this process."""

    def __init__(self) -> None:
        self.turn = threading.RLock()
        self.users: weakref.WeakSet[User] = weakref.WeakSet()

    def close_all(self) -> None:
        """During a turn the others are idle, and they open again when next used."""
        with holding_off_forks:
            users = list(self.users)
        for user in users:
            user.close()


_circles: weakref.WeakValueDictionary[Path, FolderUsers] = weakref.WeakValueDictionary()
# Held only for moments, so that no child inherits a lock that it does not know of.
holding_off_forks = threading.RLock()


def join(folder: Path, user: User) -> FolderUsers:
    with holding_off_forks:
        circle = _circles.setdefault(folder, FolderUsers())
        circle.users.add(user)
    return circle


def never_free(inherited: object) -> None:
    """Freeing a parent's database, even at exit, waits for threads that a child does not have."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))


def _start_child() -> None:
    holding_off_forks.release()
    for circle in list(_circles.values()):
        circle.turn = threading.RLock()  # the thread whose turn it was may not exist here
        for user in circle.users:
            user.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=holding_off_forks.acquire,
        after_in_parent=holding_off_forks.release,
        after_in_child=_start_child,
    )

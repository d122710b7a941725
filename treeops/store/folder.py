"""The store's folder: its manifest and its lock."""

import json
import os
import shutil
import sys
import time
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from treeops.errors import TreeopsError
from treeops.runtime.files import PathLike, writing_text
from treeops.store.sharing import holding_off_forks

FORMAT = 2
_NEXT_TO_NO_ROOM = 1 << 20  # bytes; a failed write may have given a little back
_OWN_FILES = ("lock", "holder-", "graph.lbug", ".store.json.", "store.json")


@dataclass
class Manifest:
    """What is kept outside the database, so that the database can be checked against it."""

    ladybug: str
    format: int = FORMAT
    writing: bool = True  # set from before a write until its last step
    last_id: int = 0  # of any version ever begun, so that none is used twice
    versions: list[int] = field(default_factory=list)  # those acknowledged
    file_stamp: list[int] = field(default_factory=list)  # the database's size and time
    file_checksum: int = 0
    # The last number of each name that lost versions, under its digest, as the name is erased.
    last_numbers: dict[str, int] = field(default_factory=dict)
    events: int = 0  # how many were acknowledged

    def as_json(self) -> str:
        saved = asdict(self)
        if self.format == 1:  # its releases refuse a field that they do not know
            del saved["last_numbers"], saved["events"]
        return json.dumps(saved) + "\n"


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Folder:
    def __init__(self, path: PathLike, wait: float, name: str | None = None) -> None:
        self.name = name or os.fspath(path)  # for messages
        # Settled once, so that ladybug and the lock mean one place, whatever os.chdir does later.
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self.workshop = self.path / "compacting"
        self.database = self.path / "graph.lbug"
        self._manifest = self.path / "store.json"
        self.wait = wait
        self._lock: int | None = None
        self._close_lock: Callable[[], object] = lambda: None

    @property
    def _holder(self) -> Path:
        return self.path / f"holder-{os.getpid()}-{id(self):x}"

    def is_store(self) -> bool:
        return self._manifest.is_file()

    def make(self) -> None:
        """Make the folder, or see that it holds nothing of anyone else's."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            foreign = [p.name for p in self.path.iterdir() if not p.name.startswith(_OWN_FILES)]
        except OSError as error:
            raise TreeopsError(f"{self.name}: cannot make a store here: {error.strerror}") from None
        if foreign and not self.is_store():
            raise TreeopsError(f"{self.name} holds other files and no store; name a new folder")

    def read_manifest(self) -> Manifest:
        try:
            saved = json.loads(self._manifest.read_bytes())
            if saved["format"] <= FORMAT:
                return Manifest(**saved)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise TreeopsError(f"{self._manifest} is damaged: {error}") from None
        raise TreeopsError(
            f"{self.name} has store format {saved['format']}, and this treeops reads up to "
            f"{FORMAT}; upgrade treeops"
        )

    def write_manifest(self, manifest: Manifest) -> None:
        with writing_text(self._manifest) as file:
            file.write(manifest.as_json())

    def stamp(self) -> list[int]:
        status = self.database.stat()
        return [status.st_size, status.st_mtime_ns]

    def checksum(self) -> int:
        total = 0
        with self.database.open("rb") as file:
            while chunk := file.read(1 << 20):
                total = zlib.crc32(chunk, total)
        return total

    def size(self) -> int:
        """The bytes of the database, with its log and its backups."""
        return sum(path.stat().st_size for path in self.path.glob("graph.lbug*"))

    def is_full(self) -> bool:
        with suppress(OSError):
            return shutil.disk_usage(self.path).free < _NEXT_TO_NO_ROOM
        return False

    def room(self) -> int:
        """The bytes by which the database can grow, on its disk and under the limit on a file."""
        import resource

        free, limit = (
            shutil.disk_usage(self.path).free,
            resource.getrlimit(resource.RLIMIT_FSIZE)[0],
        )
        return free if limit == resource.RLIM_INFINITY else min(free, limit - self.size())

    def is_short_of_room(self) -> bool:
        """Whether clearing a failed write may fill the disk, on which ladybug can abort.

        Its log then grows to about the size of the rows that it deletes.
        """
        return self.room() < self.size() + _NEXT_TO_NO_ROOM

    def back_up(self, manifest: Manifest) -> None:
        """Keep the closed database, which is about to be replaced, with a manifest that fits it."""
        suffix = f".format-{manifest.format}.backup"
        backup = Path(f"{self.database}{suffix}")
        backup.unlink(missing_ok=True)
        try:
            os.link(self.database, backup)  # which takes no room
        except OSError:
            os.replace(shutil.copy2(self.database, self.workshop / "backup"), backup)
        whole = replace(manifest, writing=False, file_stamp=self.stamp())
        with writing_text(f"{self._manifest}{suffix}") as file:
            file.write(replace(whole, file_checksum=self.checksum()).as_json())

    def replace_database(self, new: Path, keep_backups: bool) -> None:
        """Swap in a file for one that is closed and checkpointed."""
        old = self.database.stat()
        with suppress(PermissionError):
            os.chown(new, old.st_uid, old.st_gid)
        shutil.copymode(self.database, new)
        _sync(new)
        for log in self.path.glob("graph.lbug.wal*"):  # it would not fit the new file
            log.unlink()
        os.replace(new, self.database)
        _sync(self.path)
        for pattern in ("graph.lbug.*", "store.json.*", ".store.json.*"):
            for leftover in self.path.glob(pattern):
                if not (keep_backups and leftover.suffix == ".backup"):
                    leftover.unlink()
        shutil.rmtree(self.workshop)

    def lock(self, exclusive: bool) -> None:
        """Readers share the lock and a writer has it alone. It ends with its process."""
        try:
            import fcntl
        except ImportError:
            raise TreeopsError("the store needs the file locks of Linux or macOS") from None
        try:
            with holding_off_forks:
                self._lock = os.open(self.path / "lock", os.O_RDONLY | os.O_CREAT, 0o666)
                self._close_lock = closing = weakref.finalize(self, os.close, self._lock)
                closing.atexit = False  # a later exit handler may still close the store
        except OSError as error:
            raise TreeopsError(f"{self.name}: cannot open the store: {error.strerror}") from None
        deadline = time.monotonic() + self.wait
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(
                    self._lock, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB
                )
                break
            if time.monotonic() >= deadline:
                self.unlock()
                raise TreeopsError(
                    f"{self.name} is in use by {self._holders()}; try again when it ends"
                )
            time.sleep(0.02)
        with suppress(OSError):  # a folder that cannot be written can still be read
            for left_behind in self.path.glob("holder-*") if exclusive else ():
                left_behind.unlink()
            command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]])[:200]
            self._holder.write_text(f"process {os.getpid()} ({command})", errors="replace")

    def _holders(self) -> str:
        import psutil

        holders = []
        for path in self.path.glob("holder-*"):
            with suppress(OSError, ValueError):
                if psutil.pid_exists(int(path.name.split("-")[1])):
                    holders.append(path.read_text())
        return " and ".join(holders) or "another process"

    def unlock(self) -> None:
        if self._lock is not None:
            import fcntl

            with suppress(OSError):
                self._holder.unlink()
            fcntl.flock(self._lock, fcntl.LOCK_UN)  # a child just forked may still have a copy
            self.forget_lock()

    def forget_lock(self) -> None:
        """Close this process's copy of the lock. A parent that has one keeps the lock."""
        with holding_off_forks:
            self._close_lock()
            self._lock = None

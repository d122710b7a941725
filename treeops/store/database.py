"""The connection to ladybug, and writes that are all or nothing.

ladybug's own transactions do not cover COPY. So a write marks the manifest, copies its rows, and
commits their Version or Event last. Whoever next finds the mark clears all that has neither.
"""

import errno
import glob
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from treeops.errors import TreeopsError, warn
from treeops.runtime.files import PathLike
from treeops.runtime.hints import DatabaseRow, JsonObject, PassedOn
from treeops.runtime.running import cpu_count, free_memory
from treeops.store import schema, sharing
from treeops.store.folder import FORMAT, Folder, Manifest
from treeops.store.rows import CsvRows

try:
    import ladybug
except ImportError:
    raise TreeopsError(
        "the store needs ladybug, which is not installed. It has builds for Python 3.11 to 3.14, "
        "on Linux and on macOS 15 or later; all else in treeops works without it"
    ) from None

_LADYBUG = str(ladybug.__version__)
_CSV = """(header=false, parallel=true, auto_detect=false, delim=',', quote='"', escape='"')"""
# ladybug gives no error number. After a write that fell short it gives only the last words here.
_SIGNS_OF_NO_ROOM = (
    *map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)),
    "Cannot write to file",
)


# ladybug may abort the process on a full disk, so no step starts without room. In bytes: for any
# write, for the first pages of each column, and for the log of each node that is deleted.
_ROOM_TO_WRITE, _ROOM_TO_LOAD, _ROOM_TO_DELETE_A_NODE = 1 << 20, 6 << 20, 400
_ROOM_A_CSV_BYTE = 2  # measured at up to 1.5


class NoRoomError(TreeopsError):
    """A write failed for want of space."""


class Database:
    """Opens for reading when first asked, and for writing only within `writing()`.

    Use it only within `turn()`, if other threads can reach it.
    """

    def __init__(self, path: PathLike, create: bool, wait: float, name: str | None = None) -> None:
        self._start(Folder(path, wait, name), is_borrowed=False)
        if not self.folder.is_store():
            if not create:
                raise TreeopsError(f"there is no store at {path}; 'treeops db add' makes one")
            self.folder.make()
            with self.turn(), self.writing():
                pass
        self.manifest = self.folder.read_manifest()

    def _start(self, folder: Folder, is_borrowed: bool) -> None:
        self.folder = folder
        self._open = ExitStack()
        self._connection: Any = None
        self._depth = 0
        self._is_borrowed = is_borrowed  # from another process; nobody here will close it
        self._circle = sharing.join(folder.path, self)

    def __getstate__(self) -> tuple[Path, float, str]:
        return self.folder.path, self.folder.wait, self.folder.name

    def __setstate__(self, state: tuple[Path, float, str]) -> None:
        self._start(Folder(*state), is_borrowed=True)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keep this process's other threads off the folder."""
        with self._circle.turn:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if self._is_borrowed and not self._depth:
                    self.close()

    def disown(self) -> None:
        """In a forked child: leave the open database and its lock to the parent."""
        sharing.never_free((self._open, self._connection))
        self.folder.forget_lock()
        self._open, self._connection = ExitStack(), None
        self._depth, self._is_borrowed = 0, True

    def close(self) -> None:
        try:
            self._open.close()
        finally:
            self._connection = None

    def _lock(self, exclusive: bool) -> None:
        if exclusive:
            self._circle.close_all()
        self.close()
        self._open.callback(self.folder.unlock)
        self.folder.lock(exclusive)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Have the folder alone, with the database closed."""
        try:
            self._lock(exclusive=True)
            yield
        finally:
            self.close()

    def _connect(self, stack: ExitStack, **options: PassedOn) -> None:
        # By default ladybug maps 8 TB, which fails wherever address space is limited.
        size = self.folder.stamp()[0] if self.folder.database.exists() else 0
        quarter = free_memory() // 4
        # The mapping is a power of 2: 128 MiB or more, room for the file to double, and otherwise
        # up to a quarter of the free memory.
        bits = max(27, (2 * size).bit_length(), min(quarter, 64 << 30).bit_length() - 1)
        database = ladybug.Database(
            str(self.folder.database),
            buffer_pool_size=max(64 << 20, min(quarter, 8 << 30)),
            max_db_size=1 << bits,
            max_num_threads=min(cpu_count(), 4),
            **options,
        )
        stack.callback(database.close)
        self._connection = ladybug.Connection(database)
        stack.callback(self._connection.close)

    def _is_as_left(self, manifest: Manifest, trust_time: bool = True) -> bool:
        if not self.folder.database.is_file():
            raise TreeopsError(f"{self.folder.database} is missing, and with it the store's trees")
        if trust_time and self.folder.stamp() == manifest.file_stamp:
            return True
        return self.folder.checksum() == manifest.file_checksum

    def was_changed_outside(self) -> bool:
        self.run("RETURN 1")
        return not (self.manifest.writing or self._is_as_left(self.manifest, trust_time=False))

    def _open_for_reading(self) -> None:
        self._lock(exclusive=False)
        while (manifest := self.folder.read_manifest()).writing:
            if manifest.file_stamp and self.folder.is_short_of_room():
                with suppress(NoRoomError):
                    if self._open_uncleared():
                        return
            try:
                with self.writing():
                    pass
            except NoRoomError:
                if not manifest.file_stamp:  # the store was never finished, and has no tables
                    raise
                if self._open_uncleared():
                    return
            self._lock(exclusive=False)
        self.manifest = manifest
        if not self._is_as_left(manifest):
            warn(f"{self.folder.database} was changed outside treeops; run 'treeops db check'")
        self._connect(self._open, read_only=True)

    def _open_uncleared(self) -> bool:
        """Read past what a failed write left, unless another process has cleared it by now.

        Those rows have no Version, so no collection shows them.
        """
        with self.locked(), suppress(RuntimeError):
            if self.folder.read_manifest().writing:  # only a writer drops a checkpoint left undone
                self._connect(self._open)
                self._connection.execute("CALL force_checkpoint_on_close=false").close()
        self._lock(exclusive=False)
        self.manifest = self.folder.read_manifest()
        if self.manifest.writing:
            try:
                self._connect(self._open, read_only=True, throw_on_wal_replay_failure=False)
            except RuntimeError:
                raise self._no_room("to clear up after a write that failed") from None
        return self.manifest.writing

    def execute(self, query: str, parameters: JsonObject) -> Any:
        """ladybug's own result and errors."""
        if self._connection is None:
            try:
                self._open_for_reading()
            except BaseException:
                self.close()
                raise
        return self._connection.execute(query, parameters)

    def run(self, query: str, **parameters: PassedOn) -> list[DatabaseRow]:
        try:
            result = self.execute(query, parameters)
            rows = result.get_all()
            result.close()
        except (RuntimeError, MemoryError, UnicodeError, IndexError) as error:
            raise self._failure(error) from None
        return rows

    def column(self, match: str, value: str, **parameters: PassedOn) -> list[Any]:
        """One value of each match. One row of all is read much faster than a row for each."""
        return self.run(f"{match} RETURN collect({value})", **parameters)[0][0] or []

    def format(self) -> int:
        """By the tables, since a migration that was cut off may leave the manifest ahead."""
        return 2 if self.run("CALL show_tables() WHERE name = 'Taxon' RETURN name") else 1

    def _failure(self, error: Exception) -> TreeopsError:
        if isinstance(error, NoRoomError):
            return error
        # ladybug may also fail only when it reads back a page that it could not write.
        missed_a_page = "Cannot read from file" in str(error) and self.folder.is_full()
        if missed_a_page or any(sign in str(error) for sign in _SIGNS_OF_NO_ROOM):
            return self._no_room("to finish the write")
        if isinstance(error, TreeopsError):
            return error
        # "Committed successfully" is said of one step, and not of the write as a whole.
        cause = str(error).rpartition("will be recovered on restart: ")[2]
        return TreeopsError(f"{self.folder.name}: the database failed: {cause}")

    def _check_room(self, needed: int) -> None:
        if needed > (room := max(0, self.folder.room())):
            raise self._no_room(f"for {needed / 1e6:,.0f} MB more ({room / 1e6:,.1f} MB are free)")

    def _no_room(self, purpose: str) -> NoRoomError:
        return NoRoomError(
            f"{self.folder.name}: there is no room {purpose}, on its disk or in the temporary "
            "folder. What was stored before is safe",
            "free some space or move the whole folder to another disk, and see what it holds "
            "with 'treeops db list'",
        )

    @contextmanager
    def writing(
        self, though_changed: bool = False, replace_with: Path | None = None, backup: bool = False
    ) -> Iterator[Manifest]:
        """After a failure the mark stays, and the next use clears what the write left.

        `replace_with` is a file that the block makes, and that then becomes the database. With
        `backup` the old one is kept; without, all backups are deleted.
        """
        try:
            self._lock(exclusive=True)
            is_new = not self.folder.is_store()
            manifest = Manifest(_LADYBUG) if is_new else self.folder.read_manifest()
            was_cut_off = manifest.writing
            if is_new and self.folder.database.exists():
                raise TreeopsError(
                    f"{self.folder.name} has a database, but its store.json is missing"
                )
            if not (was_cut_off or though_changed or self._is_as_left(manifest)):
                raise TreeopsError(
                    f"{self.folder.database} was changed outside treeops; "
                    "run 'treeops db check' before you write to it"
                )
            shutil.rmtree(self.folder.workshop, ignore_errors=True)  # of a killed compaction
            self._check_room(_ROOM_TO_WRITE)
            if manifest.ladybug != _LADYBUG:  # opening it to write upgrades it for good
                shutil.copy2(
                    self.folder.database, f"{self.folder.database}.{manifest.ladybug}.backup"
                )
            manifest.ladybug, manifest.writing = _LADYBUG, True
            manifest.last_id += 1
            self.folder.write_manifest(manifest)
            self.manifest = manifest
            with ExitStack() as stack:
                if only_reads := replace_with is not None and not was_cut_off:
                    self._connect(stack, read_only=True)
                else:
                    self._connect_to_write(stack, manifest, was_cut_off)
                manifest.format = self.format()
                yield manifest
                present, events = self._version_ids(), self.last_event()
                manifest.events = max(manifest.events, events)
                if not only_reads:
                    self.run("CHECKPOINT")
            if replace_with is not None and replace_with.exists():
                if backup:
                    self.folder.back_up(manifest)
                manifest.format = FORMAT  # first, so that no older release opens the new file
                self.folder.write_manifest(manifest)
                self.folder.replace_database(replace_with, backup)
            manifest.versions = sorted({*manifest.versions, *present})
            manifest.file_stamp = self.folder.stamp()
            manifest.file_checksum = self.folder.checksum()
            manifest.writing = False
            self.folder.write_manifest(manifest)
        except (RuntimeError, OSError, MemoryError, TreeopsError) as error:
            raise self._failure(error) from None
        finally:
            self.close()

    def _connect_to_write(self, stack: ExitStack, manifest: Manifest, was_cut_off: bool) -> None:
        is_unmade = not manifest.file_stamp
        for leftover in self.folder.path.glob("graph.lbug*") if is_unmade else ():
            leftover.unlink()
        try:
            self._connect(stack)
        except RuntimeError as error:
            if not was_cut_off or isinstance(self._failure(error), NoRoomError):
                raise
            # The log's torn tail belongs to the write that was cut off, never acknowledged.
            self._connect(stack, throw_on_wal_replay_failure=False)
        for statement in schema.STATEMENTS if is_unmade else ():
            self.run(statement)
        if was_cut_off:
            self.clear_orphans()

    def _version_ids(self) -> set[int]:
        return {number for (number,) in self.run("MATCH (v:Version) RETURN v.id")}

    def last_event(self) -> int:
        return self.run("MATCH (e:Event) RETURN count(*)")[0][0] if self.format() > 1 else 0

    def orphans(self, table: str) -> set[int]:
        """The ids of the versions that have rows in a table, but no record."""
        owners = self.run(
            f"MATCH (x:{table}) WHERE x.id > 0 RETURN DISTINCT x.id / {1 << schema.ID_BITS}"
        )
        return {number for (number,) in owners} - self._version_ids()

    def clear_orphans(self) -> None:
        has_taxa = self.format() > 1
        count = "MATCH (x:Node) WHERE x.id >= $low AND x.id <= $high RETURN count(*)"
        if nodes := sum(self.run(count, **schema.ids_of(v))[0][0] for v in self.orphans("Node")):
            self._check_room(_ROOM_TO_LOAD + _ROOM_TO_DELETE_A_NODE * nodes)
        for table in ("Node", "Tree", *["Packed"] * has_taxa):
            for orphan in self.orphans(table):
                between = f"MATCH (x:{table}) WHERE x.id >= $low AND x.id <= $high"
                self.run(f"{between} DETACH DELETE x", **schema.ids_of(orphan))
        self.run("MATCH (c:Clade) WHERE NOT EXISTS { MATCH (:Tree)-[:HOLDS]->(c) } DETACH DELETE c")
        self.run(
            "MATCH (s:Topology) WHERE NOT EXISTS { MATCH (:Tree)-[:SHAPED]->(s) } "
            "AND NOT EXISTS { MATCH (s)-[:DISTANCE]-(:Topology)<-[:SHAPED]-(:Tree) } "
            "DETACH DELETE s"
        )
        if has_taxa:
            self._clear_orphaned_values()

    def _clear_orphaned_values(self) -> None:
        last = self.last_event()
        self.run("MATCH ()-[v:VALUE]->() WHERE v.event > $last DELETE v", last=last)
        self.run("MATCH ()-[v:FORMER]->() WHERE v.replaced > $last DELETE v", last=last)
        self.run("MATCH (p:Packed) WHERE p.id < $low DELETE p", low=schema.ids_of(-last)["low"])
        for table, edges in (("Taxon", "OF_TAXON"), ("Key", "ANNOTATED")):
            unused = (f"NOT EXISTS {{ MATCH (x)-[:{e}]-() }}" for e in (edges, "VALUE", "FORMER"))
            self.run(f"MATCH (x:{table}) WHERE {' AND '.join(unused)} DETACH DELETE x")

    @contextmanager
    def copying(self) -> Iterator[dict[str, CsvRows]]:
        """Room for each table's new rows. They are loaded at the end, nodes before edges."""
        tables = [*schema.NODE_TABLES, *schema.EDGE_TABLES]
        with tempfile.TemporaryDirectory(prefix="treeops-") as folder:
            paths = {table: Path(folder, f"{table}.csv") for table in tables}
            with ExitStack() as stack:
                files = {
                    t: stack.enter_context(p.open("w", encoding="utf-8", newline=""))
                    for t, p in paths.items()
                }
                yield {table: CsvRows(file) for table, file in files.items()}
            text_bytes = sum(path.stat().st_size for path in paths.values())
            self._check_room(_ROOM_TO_LOAD + _ROOM_A_CSV_BYTE * text_bytes)
            for table, path in paths.items():
                if path.stat().st_size:
                    # ladybug takes the path for a pattern.
                    quoted = glob.escape(path.as_posix()).replace("\\", "\\\\").replace("'", "\\'")
                    self.run(f"COPY {table} FROM '{quoted}' {_CSV}")

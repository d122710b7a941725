"""Running tasks on the workers of a Dask cluster, which must have this very treeops."""

import pickle
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from treeops import __version__
from treeops.errors import TreeopsError, import_extra, warn
from treeops.runtime.fingerprint import source_digest

if TYPE_CHECKING:
    from distributed import Client

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECTING_SECONDS = 10
_PATIENCE_SECONDS = 60.0  # with no worker at all; one that was lost restarts well within this
_POLL_SECONDS = 0.05
_FEWEST_IN_FLIGHT, _IN_FLIGHT_A_THREAD = 64, 4  # enough that no worker waits for us


def _checked_call() -> Callable[[str, bytes], tuple[str | None, Any]]:
    # A function made here travels as code. It runs where treeops is absent or another one, and the
    # scheduler needs no treeops to pass it on.
    def call(wanted: str, payload: bytes) -> tuple[str | None, Any]:
        """What the worker has in place of the wanted treeops, or else the task's result."""
        import importlib

        try:
            version = importlib.import_module("treeops").__version__
        except (ImportError, AttributeError):
            return "no treeops", None
        try:
            digest = importlib.import_module("treeops.runtime.fingerprint").source_digest()
        except ImportError:
            digest = "older"
        if f"{version} ({digest})" != wanted:
            return f"treeops {version} ({digest})", None
        task, item = pickle.loads(payload)
        return None, task(item)

    return call


def run_on_cluster(
    task: Callable[[Item], Result],
    items: Iterable[Item],
    client: "Client",
    finished: Callable[[Item, Result], None],
    should_stop: Callable[[], bool] = lambda: False,
) -> None:
    """Dask runs the tasks of a lost worker again. `client` may be a scheduler's address."""
    distributed = import_extra("distributed", "cluster")
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(
                    distributed.Client(client, timeout=_CONNECTING_SECONDS)
                )
            except (OSError, ValueError) as error:
                raise TreeopsError(f"no Dask scheduler answers at {client}: {error}") from None
        cluster = _Cluster(client)
        version, call, waiting = f"{__version__} ({source_digest()})", _checked_call(), iter(items)
        running: dict[Any, Item] = {}
        stack.callback(running.clear)  # a future that nobody holds is cancelled
        while not should_stop():
            room = max(_FEWEST_IN_FLIGHT, _IN_FLIGHT_A_THREAD * cluster.threads()) - len(running)
            for item in islice(waiting, max(0, room)):
                running[client.submit(call, version, pickle.dumps((task, item)), pure=False)] = item
            if not running:
                return
            done = [future for future in running if future.done()]
            time.sleep(0 if done else _POLL_SECONDS)
            for future in done:
                other, result = cluster.result_of(future)
                if other is not None:
                    raise TreeopsError(
                        f"a Dask worker has {other}, and this is treeops {version}",
                        "install the same on every worker",
                    )
                finished(running.pop(future), result)


class _Cluster:
    """A client's scheduler, whose loss, or lack of workers, is an error in plain words."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        self._empty_since: float | None = None

    def _lost(self) -> TreeopsError:
        return TreeopsError(f"the Dask scheduler at {self._address} was lost")

    def threads(self) -> int:
        try:
            if self._client.status != "running":
                raise self._lost()
            threads = sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError):
            raise self._lost() from None
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            warn(f"the Dask scheduler has no workers; waiting {_PATIENCE_SECONDS:g} s for one")
        elif time.monotonic() > self._empty_since + _PATIENCE_SECONDS:
            raise TreeopsError(
                f"the Dask scheduler at {self._address} has no workers", "'dask worker' starts one"
            )
        return threads

    def result_of(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise TreeopsError(
                "one task killed several Dask workers; is their memory short?"
            ) from None
        except (CancelledError, OSError):
            raise self._lost() from None

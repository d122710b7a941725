"""Compiling on the other cores, while this process compiles what it needs first.

When a kernel of some package is missing, helper processes *rehearse* that package: they interpret
a tiny job, to learn which kernels it calls and with which types. They compile those from the last
one backwards, and so meet this process in the middle. Whoever starts on a kernel *claims* it, by
making a file of its name. All of this only saves time: whatever fails, this process compiles.
"""

import atexit
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from treeops.runtime.kernel_files import folders
from treeops.runtime.running import cpu_count

if TYPE_CHECKING:
    from subprocess import Popen

_MOST_HELPERS = 5  # each takes 300 MB, and a rehearsal has few more slow kernels than this
_POLL_SECONDS = 0.05
_PROGRAM = "import sys; from treeops.runtime.rehearsing import main; main(*sys.argv[1:])"

REHEARSALS: dict[str, str] = {}  # for a package of kernels, the module with its `rehearse()`
_helpers: list["Popen[bytes]"] = []
_claims: list[Path] = []  # the folder of claims, once helpers run
_claimed_here: set[str] = set()


def claim(folder: Path, kernel_name: str) -> bool:
    with suppress(OSError):
        (folder / kernel_name).touch(exist_ok=False)
        return True
    return False


def mark_done(folder: Path, kernel_name: str) -> None:
    (folder / f"{kernel_name}.done").touch()


def wait_or_claim(kernel_name: str) -> None:
    """Return when the kernel is on disk, or is this process's to compile."""
    if kernel_name in _claimed_here or not _claims or claim(_claims[0], kernel_name):
        _claimed_here.add(kernel_name)
        return
    done = _claims[0] / f"{kernel_name}.done"
    while not done.exists() and any(helper.poll() is None for helper in _helpers):
        time.sleep(_POLL_SECONDS)


def _stop(owner: int) -> None:
    if os.getpid() == owner:  # not in a fork of it
        for helper in _helpers:
            helper.kill()
            helper.wait()
        shutil.rmtree(_claims[0], ignore_errors=True)


def on_missing(kernel_name: str) -> None:
    """Start the helpers, if this kernel's package has a rehearsal and they have not run yet."""
    import subprocess
    from multiprocessing import parent_process

    package = next((name for name in REHEARSALS if kernel_name.startswith(f"{name}.")), None)
    is_worker = parent_process() is not None or getattr(sys, "frozen", False)
    if package is None or is_worker or folders()[1] is None or cpu_count() == 1:
        return
    rehearsal = REHEARSALS.pop(package)
    with suppress(OSError):
        if not _claims:
            _claims.append(Path(tempfile.mkdtemp(prefix="treeops-")))
            atexit.register(_stop, os.getpid())
        for name in _claimed_here:
            claim(_claims[0], name)
        command = [sys.executable, "-P", "-c", _PROGRAM, rehearsal, str(_claims[0])]
        settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        quiet = subprocess.DEVNULL
        for _ in range(min(cpu_count() - 1, _MOST_HELPERS)):
            _helpers.append(
                subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=settings)
            )

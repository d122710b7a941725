"""What a helper process of `ahead` does."""

import importlib
from pathlib import Path

from treeops.runtime import ahead
from treeops.runtime.compiled import rehearsing
from treeops.runtime.compiler import compile_for


def main(rehearsal: str, folder: str) -> None:
    with rehearsing() as calls:
        importlib.import_module(rehearsal).rehearse()
    ahead.REHEARSALS.clear()  # a helper starts no helpers
    for kernel, arguments in reversed(dict(calls).items()):
        if (kernel.ends_with_halt or not kernel.is_small) and ahead.claim(
            Path(folder), kernel.name
        ):
            try:
                compile_for(kernel, arguments)
            finally:
                ahead.mark_done(Path(folder), kernel.name)

"""Builds a wheel that carries compiled kernels, for any processor of this architecture.

They serve the versions of Python and numba that run this. With others the wheel works as one
without kernels does.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from treeops.runtime.cache import shipped_processor
from treeops.runtime.kernel_files import SHIPPED

PROJECT = Path(__file__).resolve().parent


def main(output: str = "dist") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        source, cache = Path(scratch, "source"), Path(scratch, "cache")
        skipped = shutil.ignore_patterns("__pycache__", SHIPPED.name)
        shutil.copytree(PROJECT / "treeops", source / "treeops", ignore=skipped)
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(PROJECT / name, source)
        settings = os.environ | shipped_processor() | {"NUMBA_CACHE_DIR": str(cache)}
        compiling = [sys.executable, "-B", "-m", "treeops", "compile"]
        subprocess.run(compiling, cwd=source, env=settings, check=True)
        (kernels,) = cache.glob("treeops_*")
        shutil.move(kernels, source / "treeops" / SHIPPED.name)
        building = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", output]
        subprocess.run([*building, source], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Draws zoo.svg, and the gallery that pictures.md shows."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
ZOO = "treeops draw average.nwk ward.nwk -o zoo.svg"


def manual_commands() -> list[str]:
    """So the gallery shows what the manual's own commands give."""
    found = re.findall(r"(?m)^\$ (.*(?:\n> .*)*)", (DOCS / "pictures.md").read_text("utf-8"))
    return [command.replace("\n> ", "\n") for command in found]


def main() -> None:
    shown = re.findall(r"\]\(gallery/([^)]+)\)", (DOCS / "pictures.md").read_text("utf-8"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    (DOCS / "gallery").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "examples").symlink_to(DOCS.parent / "examples")
        script = "\n".join([*manual_commands(), ZOO])
        bash = ["bash", "-eo", "pipefail", "-c", script]
        subprocess.run(bash, cwd=folder, env=os.environ | {"PATH": path}, check=True)
        for target in (DOCS / "zoo.svg", *(DOCS / "gallery" / name for name in shown)):
            target.write_bytes(Path(folder, target.name).read_bytes())


if __name__ == "__main__":
    main()

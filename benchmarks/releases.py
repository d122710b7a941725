"""The same commands with the last release and with this code, in turns."""

import shutil
import subprocess
import sys
from pathlib import Path

from scipy.cluster.hierarchy import linkage

import treeops
from benchmarks.measure import PROJECT, Rows, Run, command, labelled, public, release, seconds
from benchmarks.sets import write_sample

LAST_RELEASE = "771f960"  # 0.3.0
_LATER_RUNS = 3
_GENES = "--common --unrooted --soft --time-limit 1"


def _run(line: str, code: Path, cache: str) -> Run:
    for checkpoint in Path().glob("*.blocks"):
        shutil.rmtree(checkpoint)
    kernels = str(Path(cache).resolve())
    return command(*line.split(), PYTHONPATH=str(code), NUMBA_CACHE_DIR=kernels)


def _first_and_later(line: str, codes: dict[str, Path], cache: str) -> list[dict[str, float]]:
    turns = [
        {who: _run(line, code, cache).seconds for who, code in codes.items()}
        for _ in range(1 + _LATER_RUNS)
    ]
    return [turns[0], {who: min(turn[who] for turn in turns[1:]) for who in codes}]


def _installed_wheel() -> Path:
    subprocess.run([sys.executable, PROJECT / "build_wheel.py", "wheel"], check=True)
    installing = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--target",
        "installed",
    ]
    subprocess.run([*installing, *Path("wheel").glob("*.whl")], check=True)
    return Path("installed").resolve()


def _row(job: str, times: dict[str, float]) -> dict[str, str]:
    ratio = f"{times['treeops'] / times['0.3.0']:.2f}"
    return {"Job": job, **{who: seconds(time) for who, time in times.items()}, "Ratio": ratio}


def last_release() -> Rows:
    codes = {"0.3.0": release(LAST_RELEASE), "treeops": PROJECT}
    with_wheel = codes | {"From the wheel": _installed_wheel()}
    for code in with_wheel.values():
        subprocess.run([sys.executable, "-m", "compileall", "-q", code / "treeops"], check=True)
    for name in ("zoo", "iris"):
        for method in ("average", "ward"):
            treeops.write(treeops.Tree.from_linkage(linkage(labelled(name)[0], method)), method)
        first, later = _first_and_later("dist average ward", with_wheel, name)
        yield _row(f"`dist`, {name.title()}, the first time", first)
        yield _row(f"`dist`, {name.title()}, later", later)
    write_sample(3000)
    genes = public("studies/plants_genes.nwk").read_text().splitlines(keepends=True)
    Path("genes.nwk").write_text("".join(genes[:150]))
    for job, line in {
        "RF of 3,000 trees": "matrix sample.nwk --metric rf -o rf.npy",
        "consensus of 3,000 trees": "consensus sample.nwk",
        f"150 gene trees, `matrix {_GENES}`": f"matrix genes.nwk {_GENES} -o genes.csv",
    }.items():
        yield _row(job, _first_and_later(line, codes, "iris")[1])


TABLES = (last_release,)

"""Rerun tables of docs/benchmarks.md: all of them, or those that are named."""

import argparse
import os
import re
import tempfile
from contextlib import chdir

from benchmarks import (
    clusters,
    distance,
    files,
    forests,
    formats,
    graphs,
    measures,
    pictures,
    releases,
    search,
    sets,
    store,
    trees,
)
from benchmarks.measure import PROJECT, MissingData, Table, machine, markdown

TABLES: dict[str, Table] = {
    table.__name__: table
    for table in (
        machine,
        *distance.TABLES,
        *forests.TABLES,
        *measures.TABLES,
        *pictures.TABLES,
        *sets.TABLES,
        *trees.TABLES,
        *files.TABLES,
        *formats.TABLES,
        *search.TABLES,
        *graphs.TABLES,
        *clusters.TABLES,
        *store.TABLES,
        *releases.TABLES,
    )
}
PAGE = PROJECT / "docs" / "benchmarks.md"


def put_in_page(name: str, text: str) -> None:
    block = re.compile(rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)")
    page, places = block.subn(lambda _: f"\n{text}\n\n", PAGE.read_text(), count=1)
    if not places:
        raise SystemExit(f"{PAGE} has no place for the table {name}")
    PAGE.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--write", action="store_true", help="put the tables into the page")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TABLES):
        parser.error(f"there is no table {', '.join(unknown)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    for name in arguments.names or TABLES:
        try:
            with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
                text = markdown(list(TABLES[name]()))
        except MissingData as error:
            print(f"{name}: skipped, as {error}\n", flush=True)
            continue
        print(f"{name}\n\n{text}\n", flush=True)
        if arguments.write:
            put_in_page(name, text)


if __name__ == "__main__":
    main()

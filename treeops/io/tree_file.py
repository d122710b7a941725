"""A tree file, as each format's reader gets it."""

from treeops.io.text import NPY_MAGIC, Input
from treeops.io.trees.newick.scanner import Scanner


class TreeFile:
    """An open file. Its format is detected from `head`, its first text; "" for an array."""

    def __init__(self, input: Input) -> None:
        self.input, self.name = input, input.name
        self.scanner = Scanner(input.text_chunks(), input.name)
        self.head = "" if input.head.startswith(NPY_MAGIC) else self.scanner.head()

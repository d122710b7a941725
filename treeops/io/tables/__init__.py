"""Tables of data, and lists of names."""

from treeops.io.tables.reading import Table

__all__ = ["Table"]  # pickles name it here

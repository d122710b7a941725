"""A tree in, an answer out: chosen leaves, monophyly, nearest leaves, distances and cuts."""

from treeops.query.choosing import select
from treeops.query.cutting import cut
from treeops.query.monophyletic import is_monophyletic
from treeops.query.relatives import nearest

__all__ = ["cut", "is_monophyletic", "nearest", "select"]

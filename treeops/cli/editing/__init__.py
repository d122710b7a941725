"""edit: one operation on every tree of a stream. Each module adds its commands to the group."""

from treeops.cli.editing import rooting, structure, values
from treeops.cli.editing.operation import edit

__all__ = ["edit", "rooting", "structure", "values"]

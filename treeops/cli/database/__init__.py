"""db: the store. Importing the modules adds their commands to the group."""

from treeops.cli.database import asking, keeping
from treeops.cli.database.group import db

__all__ = ["asking", "db", "keeping"]

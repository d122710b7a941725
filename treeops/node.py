"""Pickles name `Node` here."""

from treeops.tree.node import Node

__all__ = ["Node"]

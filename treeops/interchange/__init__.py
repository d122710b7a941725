"""Moves and their replay, rotations and twists, random trees and walks."""

from treeops.interchange.moves import Move, Moves

__all__ = ["Move", "Moves"]  # pickles name them here

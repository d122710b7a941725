"""Graphs of similarities: edge lists and sparse matrices."""

"""Distances between trees, and the revenue of one."""

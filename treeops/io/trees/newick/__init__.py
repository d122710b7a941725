"""Newick."""

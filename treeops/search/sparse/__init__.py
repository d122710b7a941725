"""The search on a graph, in memory linear in its edges."""

"""The interchange distance: regions, lower bounds, paths and exact search."""

"""Trees, their clades and their history in an embedded graph database."""

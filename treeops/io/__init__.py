"""Trees and tables in and out."""

"""Many trees at once."""

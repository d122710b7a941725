"""What a distance means: its scale, its ties, who moves, and at which level."""

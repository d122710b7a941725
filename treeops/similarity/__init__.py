"""How data becomes the similarities w."""

"""Interchange distances and paths between trees; convert, edit, improve and store hierarchies."""

import lazy_loader

__version__ = "0.4.0"

# The public names are those of __init__.pyi. Each loads on first use, so --help needs no numpy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Tables of data, and lists of names."""

import lazy_loader

# Pickles name Table here.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"reading": ["Table"]})

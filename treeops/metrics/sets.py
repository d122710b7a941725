"""Pickles of release 0.2.0 name the results of `treeops.samples` under this package."""

import importlib
import sys

for _name in ("mapping", "rogues", "support"):
    sys.modules[f"{__name__}.{_name}"] = importlib.import_module(f"treeops.samples.{_name}")

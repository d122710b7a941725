import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=60,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture
def ctrl_c_works():
    """A background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


# `make test-fast` leaves these out: they start processes, or use a store, a browser or large data.
SLOW = [
    "test_manual",
    "store/",
    "runtime/test_cache",
    "runtime/test_compiling",
    "draw/",
    "cli/test_support_scales",
    "io/test_tables",
    "samples/test_cleaning",
    "runtime/test_compiled",
    "cli/test_graphs",
    "cli/test_flags_agree",
    "io/test_tree_files",
    "edit/test_carrying",
    "cli/test_guards",
    "cli/test_processes",
    "cli/test_database",
    "cli/test_leaf_tables",
    "cli/test_sets",
    "io/test_large",
    "search/",
    "similarity/",
    "samples/test_matrix",
    "metrics/idist/test_idist",
    "metrics/idist/test_weights",
    "metrics/forests",
    "edit/test_kept",
    "io/test_formats",
]


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(tuple(SLOW)):
            item.add_marker(pytest.mark.slow)

import gc
import signal
from collections import Counter

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(100_000)  # As in a command: each test process holds every library, which makes collections slow.

LONG_FILES = {"test_soak.py": 1000, "test_launch.py": 1000, "test_retry.py": 1000, "test_slurm.py": 40}
"""Each counts as so many tests."""


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Large files first, so that no worker ends long after the others."""
    sizes = Counter(item.path for item in items)
    items.sort(key=lambda item: (-LONG_FILES.get(item.path.name, sizes[item.path]), item.path))

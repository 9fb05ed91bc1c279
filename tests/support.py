"""What tests in several folders share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public puzzle files are not in ../shared/data")

PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]
needs_mounts = pytest.mark.skipif(
    subprocess.run(["sh", "-c", '"$@"', "-", *PRIVATE_MOUNTS, "true"], capture_output=True).returncode != 0,
    reason="it needs a mount namespace",
)


def environment(**extra):
    """The environment in which a child process imports this checkout from any folder."""
    return {**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "160", **extra}


def sweep(*arguments, cwd=None, timeout=600, **extra):
    """Run `python -m sweep` as a user would."""
    command = [sys.executable, "-m", "sweep", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment(**extra), capture_output=True, text=True, timeout=timeout)


def assert_refused(done, *words):
    """Bad input: exit code 2, no traceback, and a message with these words."""
    assert done.returncode == 2, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    for word in words:
        assert word in done.stderr

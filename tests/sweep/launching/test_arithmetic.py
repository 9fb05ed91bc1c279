"""A search that learns repeats only on the same kind of processor, and a resume says where that fails."""

import io
import json
import shutil

import pytest
from rich.console import Console

from cluster.versions import arithmetic
from sweep.launching.api import open_study
from sweep.launching.display import Display
from sweep.launching.driver import Driver
from sweep.store.manifest import read_manifest, write_manifest
from tests.support import ROOT


@pytest.mark.parametrize(
    ("stored", "first", "warns"),
    [
        ("half-done", "sparc64 baseline", True),
        ("half-done", arithmetic(), False),
        ("half-done", None, False),
        ("finished", "sparc64 baseline", False),
    ],
)
def test_a_resume_on_another_kind_of_processor_warns(tmp_path, stored, first, warns):
    desk = shutil.copytree(ROOT / "tests/sweep/store/format-1-tpe", tmp_path / "desk")
    manifest = read_manifest(desk / stored) | ({"arithmetic": first} if first else {})
    (desk / stored / "manifest.json").write_text(json.dumps(manifest))
    output = io.StringIO()
    Driver(*open_study(desk / "study.toml", (), desk / stored), Display(Console(file=output)), lambda: None)
    assert (f"({arithmetic()}, not {first}), so tpe may propose other settings" in output.getvalue()) == warns


def test_a_new_folder_records_the_arithmetic(tmp_path):
    write_manifest(tmp_path, {"name": "new"})
    assert read_manifest(tmp_path)["arithmetic"] == arithmetic()

"""The examples in README.md and docs/algorithms.md, and the links and parameter names of the whole manual."""

import dataclasses
import inspect
import re
import shlex

import pytest

import solvers
import sweep as package
from solvers import registry
from solvers.settings import declared
from studies.reading.other_tuners import irace_options, smac_options
from tests.solvers.test_own import write
from tests.support import ROOT, sweep

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
README, ALGORITHMS = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/algorithms.md"))
COMMANDS = re.findall(r"(?m)^python -m sweep ((?:solve|list).*)$", README + ALGORITHMS)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command, tmp_path):
    done = sweep(*shlex.split(command, comments=True), cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_the_study_is_valid(tmp_path):
    (tmp_path / "study.toml").write_text(
        re.search(r"```toml\n(.*?)```", README, re.DOTALL)[1].replace('"minisat"', '"true"')
    )
    write(tmp_path, {"train/a.cnf": "1", "test/b.cnf": "2"})
    done = sweep("launch", "study.toml", "--dry-run", cwd=tmp_path)
    assert done.returncode == 0 and "CPU hours" in done.stdout, done.stderr


def test_the_python_example(capsys):
    exec(re.search(r"```python\n(.*?)```", ALGORITHMS, re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("100 solved [")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", target.read_text(encoding="utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_manual_names_every_parameter():
    words = set(re.findall(r"\w+", "".join(page.read_text(encoding="utf-8") for page in PAGES)))
    for problem in registry.PUZZLES:
        for algorithm in registry.algorithms_for(problem):
            assert not set(declared(problem, algorithm)) - words


def test_the_reference_has_every_public_name_with_its_signature():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for module in (package, solvers):
        for name in module.__all__:
            assert re.search(rf"(?m)^### .*`{name}`", page), name
            if name not in ("InputError", "Result", "Results", "Comparison"):
                parameters = inspect.signature(getattr(module, name)).parameters.values()
                bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
                assert f"`{name}{bare}`" in page
    assert all(f"`{field.name}`" in page for field in dataclasses.fields(solvers.Result))


def test_the_manual_has_every_option_of_a_scenario_that_counts():
    page = (ROOT / "docs" / "irace-and-smac.md").read_text(encoding="utf-8")
    assert not [name for name in (*irace_options.HONOURED, *smac_options.HONOURED) if f"`{name}" not in page]


def test_the_version_is_the_projects():
    version = re.search(r'(?m)^version = "(.*)"', (ROOT / "pyproject.toml").read_text())[1]
    assert sweep("--version").stdout.startswith(f"sweep {version}\npython 3.")

"""The manual's examples, and the example scripts, run as they are written."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from typer.testing import CliRunner

from symdemog.cli import app

ROOT = Path(__file__).parent.parent
PAGES = {page.name: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
COMMANDS = [line for text in PAGES.values() for line in re.findall(r"(?:^\$ |\.venv/bin/)symdemog (.*)", text, re.M)]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder to write in, which has the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def compile_output(tmp_path, request):
    def run():
        for path in sorted(tmp_path.glob("*.tex")):
            assert "Overfull" not in request.getfixturevalue("compile_latex")(path.read_text(encoding="utf-8"))

    return run


@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if ">>>" in text])
def test_python_examples(name, checkout):
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(PAGES[name], {}, name, name, 0))
    assert tried and not failed


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command, checkout, compile_output):
    done = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert done.exit_code == 0 and done.output
    compile_output()


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_scripts(script, checkout, compile_output, capsys):
    runpy.run_path(str(script))
    assert capsys.readouterr().out
    compile_output()


def test_the_solution_in_the_readme_is_real():
    printed = (
        CliRunner().invoke(app, shlex.split(re.search(r"`symdemog (.*)` prints this", PAGES["README.md"])[1])).stdout
    )
    assert re.findall(r"^> ?(.*)", PAGES["README.md"].partition("## A solution")[2], re.M) == printed.splitlines()


def test_the_notebook(checkout):
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"text/latex", "text/markdown", "image/png"} <= shown

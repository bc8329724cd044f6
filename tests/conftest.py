import gc
import os
import re
import shutil
import subprocess

import pytest

# The command line does the same for speed.
gc.set_threshold(200_000, 20, 100)
os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
pytest.register_assert_rewrite("judging")


@pytest.fixture
def compile_latex(tmp_path):
    """Typeset a document, and return TeX's log."""
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed, so LaTeX cannot be compiled")

    def run(source):
        for package in re.findall(r"usepackage\{(tikz)\}", source):
            if subprocess.run(["kpsewhich", f"{package}.sty"], capture_output=True).returncode:
                pytest.skip(f"the LaTeX package {package} is not installed")
        (tmp_path / "page.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
        assert done.returncode == 0, done.stdout[-1500:]
        return done.stdout

    return run

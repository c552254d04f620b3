"""Runs the examples on a page of the manual. As a script, it writes their output into the pages."""

import io
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLE = re.compile(r"^```(python|sh)\n((?:(?!^```).)*)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)
"""A block of code; and its output, if a block of text follows. Shell commands are run only if one does."""


def with_outputs(text, folder):
    """The page, with each output as it is today."""
    shutil.copytree(ROOT / "examples" / "data", folder, dirs_exist_ok=True)
    names, path = {}, os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(match):
        language, code, shown = match.groups()
        printed = io.StringIO()
        if language == "python":
            Path("example.py").write_text(code, encoding="utf-8")
            with redirect_stdout(printed):
                names.update(runpy.run_path("example.py", names, "__main__"))
        elif shown is not None:
            options = {"stderr": subprocess.STDOUT, "env": os.environ | {"PATH": path, "PYTHONUTF8": "1"}}
            printed.write(subprocess.check_output(code, shell=True, encoding="utf-8", **options))
        output = re.sub(r" +\n", "\n", printed.getvalue())
        return match[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{output}```\n"

    with chdir(folder):
        return EXAMPLE.sub(run, text)


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    warnings.simplefilter("ignore")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            page.write_text(with_outputs(page.read_text(encoding="utf-8"), scratch), encoding="utf-8")

"""MkDocs hooks. The pages are plain Markdown; these hand their examples to markdown-exec, and add the pictures."""

import os
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
from mkdocs.structure.files import File

os.environ["MPLBACKEND"] = "Agg"
ROOT, WORK = Path(__file__).parents[1], Path(tempfile.mkdtemp())
EXAMPLE = re.compile(r"^```(python|sh)\n((?:(?!^```).)*)^```\n(\n```text\n.*?^```\n)?", re.S | re.M)
SAVE_FIGURES = """
from matplotlib import pyplot as _pyplot
for _number in _pyplot.get_fignums()[:1]:
    _pyplot.figure(_number).savefig("pictures/{name}.png", dpi=100)
    print('<img src="../../pictures/{name}.png" alt="The plot that this code draws">')
_pyplot.close("all")
"""


def on_pre_build(config):
    warnings.simplefilter("ignore")
    shutil.copytree(ROOT / "examples" / "data", WORK, dirs_exist_ok=True)
    (WORK / "pictures").mkdir(exist_ok=True)


def on_files(files, config):
    """A page for each worked example."""
    for script in sorted(ROOT.glob("examples/*.py")):
        text = f"# {script.stem.replace('_', ' ').capitalize()}\n\n```python\n{script.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"examples/{script.stem}.md", content=text))


def on_page_markdown(markdown, page, config, files):
    name = Path(page.file.src_uri).with_suffix("").as_posix().replace("/", "-")

    def live(match):
        language, code, output = match.groups()
        if language == "sh" and not output:
            return match[0]
        options = f'exec="on" session="{name}" workdir="{WORK}"'
        result = ' result="text"' * bool(output or "print(" in code)
        text = f'```{language} {options} source="above"{result}\n{code}```\n'
        picture = name if name.startswith("examples-") else f"{name}-{match.start()}"
        return text + f'\n```python {options} html="on"{SAVE_FIGURES.format(name=picture)}```\n' * ("plot" in code)

    if name == "gallery-families":
        return re.sub(r"^## `(\w+)`\n", lambda match: f"{match[0]}\n{_hazards(match[1])}\n", markdown, flags=re.M)
    thumbnail = r'<a href="../../examples/\2/"><img width=260 src="../../pictures/examples-\2.png" alt=""><br>\1</a>'
    markdown = re.sub(r"\[([^]]+)\]\(\.\./\.\./examples/(\w+)\.py\)", thumbnail, markdown)
    return EXAMPLE.sub(live, re.sub(r"!\[.*\]\(\.\./forecast\.png\)", "", markdown))


def _hazards(name):
    """A family's hazard, at three values of its first parameter that has no unit of time."""
    from matplotlib.figure import Figure

    from bayescensor.families.catalogue import resolve
    from bayescensor.families.law import Law

    family, figure = resolve(name), Figure(figsize=(3.2, 2.1), layout="constrained")
    varied = next((p for p in family.parameters[::-1] if not p.time_power and p.name != "mu"), family.parameters[0])
    varied = family.parameters[0] if name in ("signed_gompertz", "kumaraswamy", "chen", "burr12") else varied
    ax, times = figure.subplots(), np.linspace(0.005, min(family.support[1] - 0.01, 3), 300)
    for value in (0.5, 1.0, 3.0) if varied.positive else (-1.0, 0.0, 1.0):
        law = Law.of(family, {p.name: 1.0 * p.positive for p in family.parameters} | {varied.name: value})
        ax.plot(times, np.exp(law.log_hazard(np.log(times))) + 0 * times, label=f"{varied.name} = {value:g}")
    ax.set(xlabel="Time", ylabel="Hazard", ylim=(0, min(1.1 * ax.get_ylim()[1], 5)))
    ax.legend(fontsize="x-small", frameon=False)
    figure.savefig(WORK / "pictures" / f"hazard-{name}.png", dpi=100)
    return f'<img class="hazard" src="../../pictures/hazard-{name}.png" alt="The hazard of {name}">'


def on_post_build(config):
    shutil.copytree(WORK / "pictures", Path(config.site_dir) / "pictures", dirs_exist_ok=True)


def on_shutdown():
    shutil.rmtree(WORK)

"""The examples of the README and the manual, run page by page as they stand."""

import re
import shlex
from pathlib import Path

import pytest

from fhtstudy.methods.registry import METHODS
from tests.commands import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- dry run -->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# CI and the tests of the clusters and experiments run these.
ELSEWHERE = ("make", "python", "python3", "pip", ".", "sbatch")


@pytest.fixture
def own_methods():
    before = dict(METHODS)
    yield
    for name in METHODS.keys() - before.keys():
        del METHODS[name]


@pytest.mark.filterwarnings("error::fhtstudy.AccuracyWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=lambda p: p.stem)
def test_examples_run(page, cli, own_methods):
    namespace = {"__name__": "__main__"}
    for dry, language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program not in ELSEWHERE:
                    assert program == "fhtstudy"
                    cli(*arguments, *["dry_run=true"] * bool(dry))
        elif named := re.match(r"# (\S+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

import re
import runpy
import shlex
from pathlib import Path

import pytest

from kdgp_core.protocol.wire.refusals import REASONS
from kdgp_tools.cli import _parser

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
LINK = re.compile(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)')


def test_the_parameter_reference_is_current():
    page = runpy.run_path(str(ROOT / "tools" / "parameters_page.py"))["page"]()
    assert (ROOT / "docs" / "parameters.md").read_text() == page, "regenerate it, as its head says"


def test_every_refusal_is_documented():
    protocol = (ROOT / "docs" / "protocol.md").read_text()
    assert [reason for reason in REASONS if f"`{reason}`" not in protocol] == []


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in LINK.findall(page.read_text()):
            path = page.parent / target if target else page
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page_and_the_pages_show_every_picture():
    def targets(pages):
        found = ((page, target) for page in pages for target, _ in LINK.findall(page.read_text()))
        return {(page.parent / target).resolve() for page, target in found}

    assert set(PAGES[1:]) - targets(PAGES[:1]) == set()
    assert set((ROOT / "docs" / "images").iterdir()) - targets(PAGES) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_python_snippets_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), {})


def test_each_kdgp_command_has_the_options_that_it_is_shown_with():
    text = "".join(page.read_text() for page in PAGES)
    commands = re.findall(r"^    (?:.*&& )?(?:\.venv/bin/)?kdgp (.*)", text, re.MULTILINE)
    assert len(commands) > 20
    for command in commands:
        _parser().parse_args(shlex.split(command, comments=True))

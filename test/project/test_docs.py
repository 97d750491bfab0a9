import re
import runpy
from pathlib import Path

import pytest

from kdgp_core.protocol.wire.refusals import REASONS

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_parameter_reference_is_current():
    page = runpy.run_path(str(ROOT / "tools" / "parameters_page.py"))["page"]()
    assert (ROOT / "docs" / "parameters.md").read_text() == page, "regenerate it, as its head says"


def test_every_refusal_is_documented():
    protocol = (ROOT / "docs" / "protocol.md").read_text()
    assert [reason for reason in REASONS if f"`{reason}`" not in protocol] == []


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("name", ["README.md", "docs/library.md", "docs/fields.md"])
def test_python_examples_run(name):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})

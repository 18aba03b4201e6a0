"""The manual's `sh` and `python` blocks run, page by page and in order, in an empty folder.

A `text` block shows what the block before it prints. To write the true output into the pages:

    RAILAGENTS_WRITE_DOCS=1 pytest tests/test_docs.py
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# A block that is a file for later commands says so after its language: ```yaml title="line.yaml"
# One that the reader need not see stands between the lines <!-- and -->.
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
WRITE = "RAILAGENTS_WRITE_DOCS"


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def printed_by(language, text, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [*RUNNERS[language], text],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=1200,
    )
    assert done.returncode == 0, f"{text}\n{done.stderr}"
    return done.stdout


def folded(printed):
    """Long sentences are broken to the page's width. A table's rows are not."""
    lines = (line.rstrip() for line in printed.strip("\n").splitlines())
    keys = {"width": 100, "break_long_words": False, "break_on_hyphens": False}
    return "".join(f"{x if '  ' in x else textwrap.fill(x, **keys)}\n" for x in lines)


def with_true_output(text, folder):
    printed = None

    def carried_out(block):
        nonlocal printed
        language, title, body = block.groups()
        if title:
            (folder / title).write_text(body, encoding="utf-8")
        elif language in RUNNERS:
            printed = printed_by(language, body, folder)
        elif language == "text":
            return f"```text\n{folded(printed)}```"
        return block[0]

    return BLOCK.sub(carried_out, text)


def check(page, folder):
    shown = page.read_text(encoding="utf-8")
    true = with_true_output(shown, folder)
    if os.environ.get(WRITE):
        if true != shown:
            page.write_text(true, encoding="utf-8")
    else:
        assert shown == true, f"{page.name} shows other output; {WRITE}=1 writes the true one"


@pytest.mark.trial
@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(b[0] in RUNNERS for b in blocks(p))], ids=lambda p: p.name
)
def test_the_commands_work_and_print_what_is_shown(page, tmp_path):
    check(page, tmp_path)


def test_wrong_output_fails_until_the_true_one_is_written(tmp_path, monkeypatch):
    text = "```sh\necho $((6 * 7)) trains\n```\n\nIt prints:\n\n```text\n41 trains\n```\n"
    (page := tmp_path / "page.md").write_text(text)
    monkeypatch.delenv(WRITE, raising=False)
    with pytest.raises(AssertionError, match="shows other output"):
        check(page, tmp_path)
    monkeypatch.setenv(WRITE, "1")
    check(page, tmp_path)
    assert page.read_text() == text.replace("41", "42")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_output_is_shown_only_after_the_commands_that_print_it(page):
    commands = False
    for language, title, text in blocks(page):
        assert title or language != "text" or commands, f"no block before it prints:\n{text}"
        commands = language in RUNNERS and not title


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]

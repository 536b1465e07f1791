"""The docs' commands and code run, their links lead somewhere, and the references are complete."""

import re

import pytest

import texsynth_gl
from tests.samples import effort
from texsynth_gl.cli.commands import texsynth
from texsynth_gl.settings import NAMES
from tools.doc_blocks import ROOT, run_page

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "CONTRIBUTING.md"]


def text(page):
    return page.read_text("utf-8")


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(sh|python)", text(p))], ids=lambda p: p.name
)
def test_commands_and_code_run(page, tmp_path):
    count = run_page(page, tmp_path, effort({"WIDTH": 16, "HEIGHT": 140}, {}))
    assert count == len(re.findall("```(?:sh|python)", text(page)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in text(PAGES[0]) for page in ROOT.glob("docs/*.md"))


def test_the_command_reference_has_every_flag_and_no_other():
    options = (option for command in texsynth.commands.values() for option in command.params)
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    documented = set(re.findall(r"--[a-z][a-z-]+", text(ROOT / "docs" / "command.md")))
    assert documented == {flag for flag in flags if flag.startswith("--")}


def test_the_api_reference_has_every_public_name():
    reference = text(ROOT / "docs" / "api.md")
    classes = texsynth_gl.Texture, texsynth_gl.Panner
    for name in (*texsynth_gl.__all__, *NAMES, *(name for c in classes for name in vars(c))):
        assert name.startswith("_") or re.search(rf"[`.]{name}[`(]", reference), name


def test_the_files_that_contributors_are_sent_to_exist():
    names = re.findall(r"`([\w/]+\.py)`", text(ROOT / "CONTRIBUTING.md"))
    assert names
    for name in names:
        assert (ROOT / "texsynth_gl" / name).exists() or (ROOT / name).exists(), name

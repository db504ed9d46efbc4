"""The manual's links lead somewhere, and its commands, flags and functions are the product's."""

import re
import shlex
from pathlib import Path

import click
import pytest

import spreadskill
from spreadskill.cli.program import program
from spreadskill.reports import figures, tables
from spreadskill.warehouse.core.settings import Settings

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def prose(page):
    return re.sub(r"^```.*?^```", "", PAGES[page], flags=re.M | re.S)


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(group=program, words=()):
    """Each command, under the words that call it."""
    context, found = click.Context(group), {words: group}
    for name in group.list_commands(context) if isinstance(group, click.Group) else ():
        found |= commands(group.get_command(context, name), (*words, name))
    return found


def flags(command):
    return {"--help", *(flag for option in command.params for flag in option.opts if flag.startswith("--"))}


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [(to, anchor) for to, anchor in links(page) if not to.exists() or (anchor and anchor not in anchors(to))]
    assert broken == []


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert set(others) <= {to for to, _ in links(readme)}


@each_page
def test_examples_use_commands_and_flags_that_exist(page):
    known = commands()
    for line in re.findall(r"^spreadskill ([a-z].*)", PAGES[page].replace("\\\n", ""), re.M):
        words = shlex.split(line, comments=True)
        command = known.get(tuple(words[:2])) or known[words[0],]
        assert not isinstance(command, click.Group), line
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= flags(command), line


def test_the_manual_names_every_flag_and_no_other():
    named = {flag for page in PAGES for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", PAGES[page])}
    in_prose = {flag for page in PAGES for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", prose(page))}
    real = set().union(*map(flags, commands().values()))
    assert in_prose - real == set()
    assert {flag for flag in real - named if not flag.startswith("--truth-")} <= {"--version", "--quiet"}


def test_every_table_and_figure_is_listed():
    of_tables, _, of_figures = PAGES[ROOT / "docs" / "figures.md"].partition("## Figures")
    assert [name for name in tables.__all__ if f"`{name}`" not in of_tables] == []
    assert [name for name in figures.__all__ if not re.search(f"`{name}[`(]", of_figures)] == []


def test_every_command_but_sql_is_a_function():
    leaves = [words for words, command in commands().items() if not isinstance(command, click.Group)]
    assert {"_".join(words).removeprefix("derive_") for words in leaves} - set(spreadskill.__all__) == {"sql"}


def test_the_example_of_settings_is_valid(tmp_path):
    example = re.search(r"```toml\n(.*?)```", PAGES[ROOT / "docs" / "settings.md"], re.S)[1]
    (tmp_path / "warehouse.toml").write_text(example, encoding="utf-8")
    assert set(Settings.load(tmp_path).thresholds) == {"frost", "warm", "hot", "cold"}

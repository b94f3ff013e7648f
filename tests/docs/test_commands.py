"""Every shell block of the manual is run, here or elsewhere, or says why it cannot be.

The comment above a block decides:

    none                        run here, in the page's order, after the block that makes the tokens
    <!-- test: NAME -->         tests/shipping runs it under that name
    <!-- run by: TEST -->       that test runs the same command
    <!-- not run: REASON -->

A block right below, fenced as `json output` or `text output`, is what it must print.
"""

import json
import re

import pytest

from docs.manual import PAGES, Block, names_of_tests, page, sources
from docs.stack import run_blocks

NOT_SHELL = {"apache", "csv", "dotenv", "ini", "json", "mermaid", "text", "toml", "yaml"}
TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


def unmarked(document):
    return [block for block in document.commands if block.marker is None]


def comparable(text, language):
    """Without what moves with the clock: times, and a score's digits past the second."""
    text = TIME.sub("a time", text)
    return json.loads(text, parse_float=lambda number: round(float(number), 2)) if language == "json" else text.split()


@pytest.mark.parametrize("document", [document for document in PAGES if unmarked(document)], ids=str)
def test_the_commands_work_and_print_what_the_page_shows(document, api, ui, tmp_path):
    tokens = unmarked(page("doc/api-overview.md"))[0]
    blocks = list(dict.fromkeys([tokens, *unmarked(document)]))
    for block, printed in zip(blocks, run_blocks(blocks, api, ui, tmp_path / "bin"), strict=True):
        print(f"--- {block.place}\n{printed}")
        if shown := block.output:
            assert comparable(printed, shown.language) == comparable(shown.text, shown.language), block.place


@pytest.mark.parametrize(
    "command",
    ["curl -fsS http://localhost:8081/api/v1/blocklist | tail", "curl -sS http://localhost:8082/healthz", "docker ps"],
)
def test_a_command_that_fails_or_cannot_run_here_is_caught(command, api, ui, tmp_path):
    blocks = [Block(place, "sh", f"{text}\n", None, None) for place, text in [("good", "true"), ("bad", command)]]
    with pytest.raises(AssertionError, match=r"^bad exited"):
        run_blocks(blocks, api, ui, tmp_path / "bin")


@pytest.mark.parametrize("document", PAGES, ids=str)
def test_no_block_escapes(document):
    shipped = re.findall(rf'marked_steps\(\s*"{document}",\s*f?"([^"]+)"', sources("tests/shipping/*.py"))
    shipped = {name.format(engine=engine) for name in shipped for engine in ("sqlite", "mysql")}
    for block in document.blocks:
        if block not in document.commands:
            assert block.language in NOT_SHELL, f"{block.place} must name its language"
        elif block.marker is not None:
            kind, _, rest = block.marker.partition(": ")
            is_sound = {"test": rest in shipped, "run by": rest in names_of_tests(), "not run": len(rest.split()) > 2}
            assert is_sound.get(kind), f"{block.place}: nothing answers to <!-- {block.marker} -->"
    checked = [block.output for block in unmarked(document) if block.output]
    assert len(checked) == len(re.findall(r"```\w+ output$", document.text, re.MULTILINE)), "an output has no command"

"""What the manual points to is there: files, headings, tests, routes and commands."""

import re
from urllib.parse import unquote, urlsplit

import pytest

from docs.manual import PAGES, Page, code_spans, names_of_tests, page, plain
from harness import ROOT, binary, run

each_page = pytest.mark.parametrize("document", PAGES, ids=str)

REPOSITORY_PATH = re.compile(r"(\.ci|crates|doc|docker|examples|fuzz|migrations|scripts|tests)/[\w./-]*")


@each_page
def test_links_and_anchors_resolve(document):
    for link in document.links:
        url = urlsplit(link)
        if not url.scheme:
            target = (document.path.parent / unquote(url.path)).resolve() if url.path else document.path
            assert target.exists() and target.is_relative_to(ROOT), link
            assert not url.fragment or url.fragment in Page(target).anchors, link


def test_the_readme_links_every_page():
    assert {str(document) for document in PAGES} - {"README.md"} <= set(page("README.md").links)


@each_page
def test_cited_paths_exist(document):
    paths = [found[0] for span in document.code_spans if (found := REPOSITORY_PATH.match(span))]
    assert [path for path in paths if not (ROOT / path).exists()] == []


@each_page
def test_cited_tests_exist(document):
    cited = {span for span in document.code_spans if re.fullmatch(r"test_\w+", span)}
    for row in document.rows:
        if "Test" in row:
            assert code_spans(row["Test"]), f"no test beside: {plain(next(iter(row.values())))}"
            cited |= {span for span in code_spans(row["Test"]) if not REPOSITORY_PATH.match(span)}
    assert cited - names_of_tests() == set()


def test_cited_routes_exist(api):
    """Without a token, a route that exists answers anything but 404 and 405."""
    spans = {span for document in PAGES for span in document.code_spans}
    routes = {found.groups() for span in spans if (found := re.match(r"(GET|POST|PUT|PATCH|DELETE) (/[^?\s]*)", span))}
    assert len(routes) > 30

    def exists(method, path):
        path = re.sub(r"\{\w+\}", "1", path.replace("{name}", "tick"))
        statuses = (api.client().request(method, prefix + path).status_code for prefix in ("", "/api/v1/admin"))
        return any(status not in (404, 405) for status in statuses)

    assert not exists("GET", "/no-such-route")
    assert [route for route in sorted(routes) if not exists(*route)] == []


@pytest.mark.parametrize("name", ["irdb-api", "irdb-ui"])
def test_the_commands_are_those_that_the_binary_has(name):
    listing = run([binary(name), "--help"]).stdout.partition("Commands:")[2].partition("Options:")[0]
    rows = [row[name] for row in page("doc/operations.md").rows if name in row]
    documented = {span.split()[0] for cell in rows for span in code_spans(cell)}
    assert documented == set(re.findall(r"^  (\S+)", listing, re.MULTILINE)) - {"help"}

"""The set-up texts of a reporter or a consumer, as the UI shows them."""

from html.parser import HTMLParser

from harness import Client
from harness.ui import csrf_token

Guides = dict[str, list[str]]


class Reader(HTMLParser):
    """Collects the `pre` blocks of each `data-guide`, whatever else is on the page."""

    def __init__(self) -> None:
        super().__init__()
        self.guides: Guides = {}
        self._texts: list[str] = []
        self._depth = 0
        self._in_text = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if name := dict(attrs).get("data-guide"):
            self._texts = self.guides[name] = []
            self._depth = 1
        elif self._depth and tag == "div":
            self._depth += 1
        elif self._depth and tag == "pre":
            self._texts.append("")
            self._in_text = True

    def handle_endtag(self, tag: str) -> None:
        if tag == "pre":
            self._in_text = False
        elif self._depth and tag == "div":
            self._depth -= 1

    def handle_data(self, data: str) -> None:
        if self._in_text:
            self._texts[-1] += data


def with_new_token(browser: Client, owner: str) -> Guides:
    """Presses "Create a token" for `owner`, such as `consumers/1`, and reads the page that follows."""
    page = browser.post(f"/app/{owner}/token", data={"csrf_token": csrf_token(browser.get("/app/me").text)})
    reader = Reader()
    reader.feed(page.text)
    assert reader.guides and "YOUR_TOKEN" not in page.text, page.text[:2000]
    return reader.guides

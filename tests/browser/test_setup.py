"""The ready-to-paste set-up on a reporter's and a consumer's page. tests/clients runs the texts."""

import pytest
from playwright.sync_api import expect

from harness import ROOT
from harness.guides import with_new_token


@pytest.mark.parametrize("kind", ["reporter", "consumer"])
def test_each_tab_shows_its_guide_with_the_new_token(kind, page, api):
    api.report("192.0.2.1")
    api.consumer_token()
    page.goto(f"/app/{kind}s/1")
    page.get_by_role("button", name="Create a token").click()
    token = page.locator("#new-token pre").inner_text()
    names = page.locator("[data-guide]").evaluate_all("guides => guides.map(guide => guide.dataset.guide)")
    assert len(names) >= 4
    for name in names:
        page.locator("#setup").get_by_text(name, exact=True).click()
        shown = page.locator("[data-guide]:visible")
        expect(shown).to_have_attribute("data-guide", name)
        expect(shown).to_contain_text(token)


def test_the_manual_shows_the_same_texts(ui, api):
    api.consumer_token()
    guides = with_new_token(ui.signed_in(), "consumers/1")
    token = guides["Palo Alto"][1]
    manual = (ROOT / "doc/integrations.md").read_text()
    for name in ("Traefik", "pfSense", "FortiGate", "MikroTik"):
        for text in guides[name]:
            text = text.replace(f"127.0.0.1:{api.port}", "irdb-api.example.com").replace("http://irdb", "https://irdb")
            assert text.replace(token, "irdb_con_YOUR_TOKEN") in manual, name


def test_a_url_that_other_machines_cannot_use_safely_is_pointed_out(api, make_ui):
    api.consumer_token()
    cautions = ["only on the API", "is not HTTPS"]
    for url, expected in {
        "http://localhost:8081": ["only on the API"],
        "http://irdb-api.example.com": ["is not HTTPS"],
        "https://irdb-api.example.com": [],
    }.items():
        page = make_ui(api, env={"API_PUBLIC_URL": url}).signed_in().get("/app/consumers/1").text
        assert [caution for caution in cautions if caution in page] == expected, url

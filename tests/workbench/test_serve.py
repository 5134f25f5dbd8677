"""`runoff serve` itself, on a port of its own choosing: a whole review in Chromium, and its guards."""

import csv
import http.client
import json
import re
import subprocess
import sys
from urllib.parse import urlsplit

import pandas as pd
import pytest
from pytest import approx

from bench.habits import VALUATION, Book, history
from books import AWKWARD_NAMES, SMALL, published, runoff, triangle
from runoff.project.folders import ROOT
from runoff.project.scaffold import init

FORMULA, MARKUP, QUOTE = AWKWARD_NAMES
REASON = '=cmd|" /c calc"!A1, </script><img src=x onerror=alert(1)> {{ 7 * 7 }}'
KEPT = "segment,basis,method,delay,factor,reason\r\n,,paid_chain_ladder,tail,1.01,  As agreed  \r\n"
ROWS = pd.concat([history(Book(claims=500, months=60), name, n) for n, name in enumerate(AWKWARD_NAMES)])
ROWS = ROWS[ROWS.valuation_date <= VALUATION]
RUN = ["claims.csv", "--set", "backtests=2", "--set", "simulations=0"]


class Server:
    def __init__(self, folder, *arguments):
        command = [sys.executable, "-m", "runoff", "serve", "--no-browser", *arguments]
        self.folder, self.process = (
            folder,
            subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True),
        )
        self.address = re.search(r"http\S+", self.process.stdout.readline())[0]
        self.port, self.token = urlsplit(self.address).port, self.address.partition("token=")[2]

    def send(self, path, body=None, **headers):
        given = {"X-Runoff-Token": self.token, "Content-Type": "application/json"}
        given |= {name.replace("_", "-"): value for name, value in headers.items()}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request("GET" if body is None else "POST", path, body, given)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers

    def ask(self, action, status=200, segment=FORMULA, **fields):
        found, text, _ = self.send(
            f"/api/{action}", json.dumps({"segment": segment, "basis": "accident"} | fields)
        )
        assert found == status, text
        return json.loads(text)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    init(folder)
    ROWS.to_csv(folder / "claims.csv", index=False)
    (folder / "seeds" / "factor_overrides.csv").write_bytes(KEPT.encode())
    server = Server(folder, *RUN)
    yield server
    server.stop()
    assert not (folder / "output" / ".runoff" / "workbench").exists()


@pytest.fixture
def server(served):
    yield served
    served.ask("discard")


class Page:
    def __init__(self, browser, server):
        self.page, self.trouble = browser.new_page(), []
        self.page.on("pageerror", lambda error: self.trouble.append(error.stack))
        self.page.on("dialog", lambda dialog: self.trouble.append(dialog.message))
        own = f"http://127.0.0.1:{server.port}/"
        self.page.on(
            "request", lambda request: request.url.startswith(own) or self.trouble.append(request.url)
        )
        self.page.goto(server.address)
        self.wait()

    def wait(self):
        self.page.wait_for_selector("body:not(.busy) #detail[data-shown]", timeout=60_000)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()

    def click(self, selector):
        self.page.click(selector)
        self.wait()

    def tab(self, name):
        self.click(f"[role=tab]:text-is('{name}')")

    def type(self, name, text):
        self.page.fill(f"[name='{name}']", text)
        self.press("Enter")

    def figure(self, name="reserve"):
        return self.page.inner_text(f"#{name}")


def seeds_of(server):
    return {path.name: path.read_bytes() for path in (server.folder / "seeds").iterdir()}


def test_serving_publishes_nothing_and_a_second_workbench_is_turned_away(server):
    assert not (server.folder / "output" / "reserves.duckdb").exists()
    second = runoff("serve", "--no-browser", *RUN, cwd=server.folder)
    assert second.returncode == 1 and "already open" in second.stderr


def test_it_listens_on_loopback_only(server):
    with open("/proc/net/tcp") as sockets:
        listening = [line.split()[1] for line in sockets if line.split()[3] == "0A"]
    assert [own for own in listening if own.endswith(f":{server.port:04X}")] == [
        f"0100007F:{server.port:04X}"
    ]


@pytest.mark.parametrize(
    "headers",
    [
        {"X_Runoff_Token": ""},
        {"X_Runoff_Token": "wrong"},
        {"X_Runoff_Token": "é"},
        {"Host": "reserving.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://reserving.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_request_that_is_not_the_pages_own_gets_nothing(server, headers):
    change = {"segment": FORMULA, "kind": "ratio", "ratio": "settle_ratio", "value": "2"}
    for path, body in (("/", None), ("/api/progress", None), ("/api/edit", json.dumps(change))):
        status, text, _ = server.send(path, body, **headers)
        assert status == 403 and FORMULA not in text
    assert server.ask("view")["adding"] == []


def test_large_and_malformed_requests_are_refused(server):
    assert server.send("/api/view", json.dumps({"segment": FORMULA, "x": " " * 70_000}))[0] == 413
    for body, status in (("{", 400), ("[]", 422), ("[" * 30_000, 400), ('{"segment": 1}', 422)):
        assert server.send("/api/view", body)[0] == status
    assert server.send("/api/view", "{}", Content_Type="text/plain")[0] == 415
    assert server.send("/api/save")[0] == 405 and server.send("/static/claims.csv")[0] == 404
    headers = server.send("/")[2]
    assert (
        "default-src 'none'" in headers["Content-Security-Policy"] and headers["Cache-Control"] == "no-store"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "factor", "method": "paid_chain_ladder", "delay": "0", "value": "nan"}, "not a number"),
        ({"kind": "factor", "method": "paid_chain_ladder", "delay": "0", "value": "-1"}, "must be from"),
        ({"kind": "factor", "method": "paid_chain_ladder", "delay": "40", "value": "2"}, "matches nothing"),
        ({"kind": "ratio", "ratio": "next_est", "value": "2"}, "^next_est is a share"),
        (
            {"kind": "ratio", "ratio": "open_liab", "delay": "5", "to_delay": "2", "value": "1"},
            "range of delays",
        ),
        ({"kind": "weight", "method": "paid_chain_ladder", "value": "120%"}, "from 0 to 1"),
        ({"kind": "weight", "method": "bornhuetter_ferguson", "value": "1"}, "matches nothing|did not run"),
        ({"kind": "factor", "method": "paid_chain_ladder", "delay": "tail", "value": ""}, "wider one"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(server, change, message):
    assert re.search(message, server.ask("edit", 422, **change)["error"])
    assert server.ask("view")["is_as_built"]


def test_typed_weights_stay_and_the_others_share_the_rest(server):
    for method, value in (("paid_chain_ladder", "25%"), ("incurred_chain_ladder", "0,5")):
        view = server.ask("edit", kind="weight", method=method, origin="2024-01-01", value=value)
    weights = {row["method"]: row["weight"] for row in (json.loads(own["entry"]) for own in view["adding"])}
    assert (weights["paid_chain_ladder"], weights["incurred_chain_ladder"]) == (0.25, 0.5)
    assert sum(weights.values()) == approx(1) and len(weights) > 2
    assert "Save or discard" in server.ask("publish", 422)["error"]
    assert "Give a reason" in server.ask("save", 422, reason=" ")["error"]


def test_by_keyboard_with_undo_discard_and_a_message_beside_the_cell(server, browser):
    own, before = Page(browser, server), seeds_of(server)
    standing = own.figure()
    own.page.focus("[aria-selected=true]")
    own.press("ArrowRight", "ArrowRight", "ArrowRight", "Tab", "Tab", "ArrowDown", "Enter")
    assert own.page.locator("td.excluded :focus").get_attribute("name") == "link paid 2021-01-01 0"
    excluded = own.figure()
    own.press("ArrowDown", "ArrowDown", "ArrowDown", "x", "Enter")
    assert (
        own.page.inner_text("td:has(:focus) .message") == "'x' is not a number." and own.figure() == excluded
    )
    own.press("Escape", "Control+a", "3", "Enter")
    assert own.page.locator(".message").count() == 0 and len({standing, excluded, own.figure()}) == 3
    own.press("Control+z")
    assert own.figure() == excluded
    own.click("#discard")
    own.press("Enter")
    own.page.wait_for_selector("#save:disabled")
    assert (own.figure(), own.figure("change")) == (standing, "0.00")
    assert seeds_of(server) == before and own.trouble == []


def test_a_whole_review_publishes_what_the_page_showed(server, browser):
    own, seeds = Page(browser, server), server.folder / "seeds"
    own.click(f"#detail button:text-is('{MARKUP}')")
    for name in own.page.locator("[role=tab]").all_inner_texts():
        own.tab(name)
    own.tab("Factors")
    own.click("[name='link incurred 2021-01-01 0']")
    own.type("factor incurred_chain_ladder tail", "1.03")
    own.tab("Transitional ratios")
    own.type("ratio settle_ratio 3", "1.4")
    own.tab("What moved")
    own.click(".behind tbody tr:nth-child(4) button")
    own.tab("Claims")
    small = (
        ROWS[(ROWS.segment == MARKUP) & (ROWS.report_date < "2021")].groupby("claim_id").case_reserve.max()
    )
    own.type("claim", small.sort_values().index[len(small) // 2])
    own.tab("Weights")
    own.type("weight incurred_chain_ladder 2024-01-01", "0.4")
    reserve, book = own.figure(), own.figure("book")
    assert own.figure("change") != "0.00" and own.page.locator(".message").count() == 0

    # Meanwhile a colleague adds a row that changes no reserve.
    theirs = KEPT + ",,link_simple,0,2,Theirs\r\n"
    (seeds / "factor_overrides.csv").write_bytes(theirs.encode())
    before = seeds_of(server)
    own.click("#save")
    own.page.fill("#reason", REASON)
    own.page.keyboard.press("Enter")
    own.page.wait_for_selector("dialog .message:has-text('edited elsewhere')")
    assert seeds_of(server) == before
    own.page.click("dialog .message button")
    own.page.wait_for_selector("#status:has-text('Reloaded')", timeout=180_000)
    own.wait()
    assert own.figure() == reserve

    own.press("Control+s")
    own.page.fill("#reason", REASON)
    own.page.keyboard.press("Enter")
    own.page.wait_for_selector("#status:has-text('Saved')")
    assert (seeds / "factor_overrides.csv").read_bytes().startswith(theirs.encode())
    ratio, *claims = csv.DictReader((seeds / "exclusions.csv").open())
    assert list(ratio.values())[:5] == [MARKUP, "accident", "incurred_chain_ladder", "2021-01-01", "0"]
    assert len(claims) == 2 and {row["reason"].strip() for row in (ratio, *claims)} == {REASON}
    assert ",2024-01-01,incurred_chain_ladder,0.4," in (seeds / "selection_weights.csv").read_text()

    own.click("#publish")
    own.page.fill("#final", REASON)
    own.page.click("#confirm")
    own.page.wait_for_selector("#stages li:has-text('Projecting')", timeout=180_000)
    assert server.ask("undo", 409)
    own.page.wait_for_selector("#status:has-text('Published to')", timeout=180_000)
    own.tab("Decisions")
    assert REASON in own.page.inner_text("#detail") and REASON in own.page.inner_text(".final")
    assert own.page.locator("main img, #detail b").count() == 0 and own.trouble == []
    assert published(server.folder / "output", "select final_note from runs") == [(REASON,)]

    assert runoff("run", *RUN, "--out", "fresh", cwd=server.folder).returncode == 0
    for out in ("output", "fresh"):
        found = dict(
            published(server.folder / out, "select segment, sum(reserve) from reserve_summary group by 1")
        )
        assert (f"{found[MARKUP]:,.2f}", f"{sum(found.values()):,.2f}") == (reserve, book)


def test_500_segments_outside_a_project(browser, tmp_path):
    rows = [
        triangle([[cell * (n + 1) for cell in row] for row in SMALL], segment=f"line {n}") for n in range(500)
    ]
    pd.concat(rows).to_csv(tmp_path / "claims.csv", index=False)
    packaged = {path: path.read_bytes() for path in (ROOT / "seeds").iterdir()}
    server = Server(tmp_path, "claims.csv", "--set", "backtests=0", "--set", "simulations=0")
    try:
        own = Page(browser, server)
        own.page.fill("input[type=search]", "line 321")
        own.click("tbody tr:not([hidden]) button")
        own.tab("Factors")
        own.type("factor paid_chain_ladder 1", "1.2")
        assert (own.figure(), own.figure("change")) == (f"{322 * 300:,.2f}", f"+{322 * 75:,.2f}")
        assert own.figure("book") == f"{225 * 500 * 501 / 2 + 322 * 75:,.2f}"
        assert "runoff init" in own.page.inner_text("#notices") and own.trouble == []
        assert "runoff init" in server.ask("save", 422, "line 321", reason="x")["error"]
    finally:
        server.stop()
    assert {path: path.read_bytes() for path in (ROOT / "seeds").iterdir()} == packaged

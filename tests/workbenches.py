"""`runoff serve` on a port of its own choosing, and its page in a browser."""

import http.client
import json
import re
import subprocess
import sys
from urllib.parse import urlsplit

from books import AWKWARD_NAMES


def retype(page, selector, text):
    """Replace a field's text key by key. Playwright's `fill` presses none, so it misses a swallowed key."""
    page.focus(selector)
    page.keyboard.press("Control+a")
    page.keyboard.press("Backspace")
    page.keyboard.type(text)
    assert page.input_value(selector) == text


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

    def ask(self, action, status=200, segment=AWKWARD_NAMES[0], **fields):
        if action in ("undo", "discard", "to_save", "save", "publish") and "revision" not in fields:
            fields["revision"] = self.ask("view", segment=segment)["revision"]
        found, text, _ = self.send(
            f"/api/{action}", json.dumps({"segment": segment, "basis": "accident"} | fields)
        )
        assert found == status, text
        return json.loads(text)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0


class Page:
    def __init__(self, browser, server):
        context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
        self.page, self.trouble = context.new_page(), []
        self.page.on("pageerror", lambda error: self.trouble.append(error.stack))
        self.page.on("dialog", lambda dialog: self.trouble.append(dialog.message))
        server_url = f"http://127.0.0.1:{server.port}/"
        self.page.on(
            "request", lambda request: request.url.startswith(server_url) or self.trouble.append(request.url)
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
        retype(self.page, f"[name='{name}']", text)
        self.press("Enter")

    def paste(self, name, text):
        self.page.focus(f"[name='{name}']")
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.press("Control+v")

    def figure(self, name="reserve"):
        """To the cent, as its title has it."""
        self.page.wait_for_selector("#book-figures[aria-busy=false]")
        return self.page.get_attribute(f"#{name}", "title")

    def save(self, reason):
        self.click("#save")
        retype(self.page, "#reason", reason)
        self.page.keyboard.press("Enter")
        self.page.wait_for_selector("#status:has-text('Saved')")

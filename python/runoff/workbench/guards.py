"""What every page of the workbench shares: who may send a request, and what a page may load."""

import secrets
from collections.abc import Mapping
from pathlib import Path

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from runoff.report import page

HERE = Path(__file__).parent
LARGEST_REQUEST = 64 * 1024  # bytes
_POLICY = (
    "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def _guard(token: str, port: int) -> None:
    """Any page in the user's browser can send a request here, so each request must prove where it is from."""
    host = request.headers.get("Host", "").lower()
    host_and_port = host if ":" in host else f"{host}:80"
    if host_and_port not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        abort(403, "The workbench answers only at the address that it printed.")
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        abort(403, "The workbench answers only its own page.")
    sent_token = request.headers.get("X-Runoff-Token") or request.args.get("token", "")
    if not secrets.compare_digest(sent_token.encode(errors="replace"), token.encode()):
        abort(403, "Open the whole address that `runoff serve` printed, with its token.")
    if (request.content_length or 0) > LARGEST_REQUEST:
        abort(413, "The request is too large.")


def guarded_app(token: str, port: int) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
    app.before_request(lambda: _guard(token, port))

    @app.after_request
    def keep_private(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
        response.headers.update(
            {
                "Cache-Control": "no-store",
                "Referrer-Policy": "same-origin",
                "X-Content-Type-Options": "nosniff",
            }
        )
        return response

    @app.errorhandler(HTTPException)
    def report_http_errors(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    return app


def page_response(template: str, data: Mapping[str, str], scripts: list[Path]) -> Response:
    """A whole page, with a policy that lets only the page's own scripts run."""
    nonce = secrets.token_urlsafe()
    styles = [page.HERE / "report.css", HERE / "workbench.css"]
    html = (HERE / template).read_text(encoding="utf-8").replace("{nonce}", nonce)
    text = "".join(page.assembled(html, styles, data, scripts))
    return Response(
        text, headers={"Content-Security-Policy": _POLICY.format(nonce=nonce)}, mimetype="text/html"
    )

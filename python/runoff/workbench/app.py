"""The workbench's web application: its one page and its few requests."""

import json
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from flask import Flask, Response, abort, jsonify, request

from runoff.errors import InputError, RunError
from runoff.report import page
from runoff.workbench.builds import OnStage
from runoff.workbench.form import Form
from runoff.workbench.guards import HERE, guarded_app, page_response
from runoff.workbench.questions import Question
from runoff.workbench.review_session import ReviewSession, Stale
from runoff.workbench.saving import EditedElsewhere

_SCRIPTS = ("controls", "development", "selection", "ratios", "events", "tabs", "dialogs", "workbench")
# These act on what the page shows, so the request must name the revision that the page had.
_ACTIONS_NEEDING_REVISION = ("undo", "discard", "to_save", "save", "publish")


@dataclass
class Job:
    """A build that runs in the background while the page asks for its progress."""

    is_running: bool = False
    stages: list[str] = field(default_factory=list)
    error: str | None = None


def _page(session: ReviewSession) -> Response:
    scripts = [*page.SHARED_SCRIPTS, *(HERE / f"{name}.js" for name in _SCRIPTS)]
    return page_response("workbench.html", {"summary": json.dumps(session.build.summary)}, scripts)


def make_app(session: ReviewSession, token: str, port: int) -> Flask:
    app = guarded_app(token, port)
    session_lock = threading.Lock()
    job = Job()

    @app.errorhandler(InputError)
    @app.errorhandler(RunError)
    @app.errorhandler(OSError)
    def report_user_errors(error: Exception) -> tuple[Response, int]:
        flags = {
            "needs_reload": isinstance(error, EditedElsewhere),
            "is_stale": isinstance(error, Stale),
            "is_question": isinstance(error, Question),
        }
        status = 409 if any(flags.values()) else 422
        return jsonify(error=str(error), revision=session.revision, **flags), status

    def start_job(work: Callable[[OnStage], None]) -> dict[str, Any]:
        def run() -> None:
            try:
                with session_lock:
                    work(job.stages.append)
                job.error = None
            except (InputError, RunError, OSError) as error:
                job.error = str(error)
            finally:
                job.is_running = False

        job.is_running = True
        job.stages = []
        job.error = "The build failed. The terminal says why."  # stays only after an unexpected exception
        threading.Thread(target=run, daemon=True).start()
        return asdict(job)

    def publish(form: Form) -> dict[str, Any]:
        final = form.line("final")
        supersede = form.flag("supersede")
        session.check_publishable()
        return start_job(lambda on_stage: session.publish(final, supersede, on_stage))

    def reload(form: Form) -> dict[str, Any]:
        return start_job(session.reload)

    def view(form: Form) -> dict[str, Any]:
        return session.view(session.segment(form), form.text("exhibit"))

    def booked(form: Form) -> dict[str, Any]:
        return session.booked() | {"revision": session.revision}

    def to_save(form: Form) -> dict[str, Any]:
        return {"decisions": session.to_save()}

    def edit(form: Form) -> dict[str, Any]:
        session.edit(form)
        return view(form)

    def discard(form: Form) -> dict[str, Any]:
        session.segment(form)  # an unknown segment must stop the request before anything changes
        session.discard()
        return view(form)

    def undo(form: Form) -> dict[str, Any]:
        shown_segment = session.segment(form)
        undone_segment = session.undo()
        return session.view(undone_segment or shown_segment, form.text("exhibit"))

    def save(form: Form) -> dict[str, Any]:
        session.segment(form)  # an unknown segment must stop the request before anything changes
        paths = session.save(form)
        return {"saved": [path.name for path in paths]} | view(form)

    actions: dict[str, Callable[[Form], dict[str, Any]]] = {
        "view": view,
        "booked": booked,
        "edit": edit,
        "undo": undo,
        "discard": discard,
        "to_save": to_save,
        "save": save,
        "publish": publish,
        "reload": reload,
    }

    @app.get("/")
    def home() -> Response:
        with session_lock:
            return _page(session)

    @app.get("/api/progress")
    def progress() -> Response:
        return jsonify(asdict(job))

    @app.post(f"/api/<any({', '.join(actions)}):action>")
    def act(action: str) -> Response:
        try:
            form = Form(request.get_json())
        except RecursionError:
            abort(400, "The request is nested too deeply.")
        if job.is_running:
            abort(409, "A build is running. Wait for it to finish.")
        with session_lock:
            if action in _ACTIONS_NEEDING_REVISION or "revision" in form.fields:
                session.check_revision(form)
            return jsonify(actions[action](form))

    return app

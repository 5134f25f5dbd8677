"""The workbench's web application: its one page and its few requests."""

import json
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from flask import Flask, Response, abort, jsonify, request

from runoff.errors import InputError, RunError
from runoff.report import page
from runoff.workbench.builds import Tell
from runoff.workbench.form import Form
from runoff.workbench.guards import HERE, guarded_app, served
from runoff.workbench.questions import Question
from runoff.workbench.review_session import ReviewSession, Stale
from runoff.workbench.saving import EditedElsewhere

_SCRIPTS = ("controls", "development", "selection", "ratios", "events", "tabs", "dialogs", "workbench")
_AS_SHOWN = ("undo", "discard", "to_save", "save", "publish")  # these must name the revision that they saw


@dataclass
class Job:
    """A build that runs while the page asks how it is going."""

    is_running: bool = False
    stages: list[str] = field(default_factory=list)
    error: str | None = None


def _page(sitting: ReviewSession) -> Response:
    scripts = [*page.PARTS, *(HERE / f"{name}.js" for name in _SCRIPTS)]
    return served("workbench.html", {"summary": json.dumps(sitting.build.summary)}, scripts)


def make_app(sitting: ReviewSession, token: str, port: int) -> Flask:
    app, turn, job = guarded_app(token, port), threading.Lock(), Job()

    @app.errorhandler(InputError)
    @app.errorhandler(RunError)
    @app.errorhandler(OSError)
    def report_user_errors(error: Exception) -> tuple[Response, int]:
        kinds = {"needs_reload": EditedElsewhere, "is_stale": Stale, "is_question": Question}
        flags = {name: isinstance(error, kind) for name, kind in kinds.items()}
        return jsonify(error=str(error), revision=sitting.revision, **flags), 409 if any(
            flags.values()
        ) else 422

    def start(work: Callable[[Tell], None]) -> dict[str, Any]:
        def run() -> None:
            try:
                with turn:
                    work(job.stages.append)
                job.error = None
            except (InputError, RunError, OSError) as error:
                job.error = str(error)
            finally:
                job.is_running = False

        job.is_running, job.stages, job.error = True, [], "The build failed. The terminal says why."
        threading.Thread(target=run, daemon=True).start()
        return asdict(job)

    def publish(form: Form) -> dict[str, Any]:
        final, supersede = form.line("final"), form.flag("supersede")
        sitting.check_publishable()
        return start(lambda tell: sitting.publish(final, supersede, tell))

    def view(form: Form) -> dict[str, Any]:
        return sitting.view(sitting.segment(form), form.text("exhibit"))

    def booked(form: Form) -> dict[str, Any]:
        return sitting.booked() | {"revision": sitting.revision}

    def to_save(form: Form) -> dict[str, Any]:
        return {"decisions": sitting.to_save()}

    def edit(form: Form) -> dict[str, Any]:
        sitting.edit(form)
        return view(form)

    def discard(form: Form) -> dict[str, Any]:
        sitting.segment(form)
        sitting.discard()
        return view(form)

    def undo(form: Form) -> dict[str, Any]:
        segment = sitting.segment(form)
        return sitting.view(sitting.undo() or segment, form.text("exhibit"))

    def save(form: Form) -> dict[str, Any]:
        sitting.segment(form)
        return {"saved": [path.name for path in sitting.save(form)]} | view(form)

    actions: dict[str, Callable[[Form], dict[str, Any]]]
    actions = {own.__name__: own for own in (view, booked, edit, undo, discard, to_save, save, publish)}
    actions["reload"] = lambda form: start(sitting.reload)

    @app.get("/")
    def home() -> Response:
        with turn:
            return _page(sitting)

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
        with turn:
            if action in _AS_SHOWN or "revision" in form.given:
                sitting.check_revision(form)
            return jsonify(actions[action](form))

    return app

"""`runoff serve`: the workbench, on loopback."""

import argparse
import logging
import secrets
import shutil
import signal
import socket
import sys
import webbrowser
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from waitress.server import create_server

from runoff import drafting
from runoff.commands.run import print_stage
from runoff.commands.terminal import printable
from runoff.errors import InputError, RunError
from runoff.project import Project, hold
from runoff.workbench import LARGEST_REQUEST, NO_PROJECT, MappingPage, ReviewSession, make_app, mapping_app


class _Pages:
    """The WSGI application. It serves the mapping's page until the input can be read, then the workbench."""

    def __init__(
        self, options: Mapping[str, str], project: Project, scratch: Path, token: str, port: int
    ) -> None:
        self.options = options
        self.project = project
        self.scratch = scratch
        self.token = token
        self.port = port
        self.session: ReviewSession | None = None
        try:
            self.open_workbench(options)
        except InputError as error:
            if not error.needs_mapping:
                raise
            self.open_mapping(error)

    def open_workbench(self, options: Mapping[str, str]) -> None:
        settings = self.project.settings(options, Path.cwd())
        self.session = ReviewSession(self.project, settings, self.scratch, print_stage())
        self.app = make_app(self.session, self.token, self.port)

    def open_mapping(self, error: InputError) -> None:
        settings = self.project.settings(self.options, Path.cwd(), reads_mapping=False)
        path = drafting.mapping_path(settings, self.project)
        try:
            draft = drafting.drafted(settings, path, is_input_given="input" in self.options)
        except InputError:
            raise error from None

        def open_with_mapping() -> None:
            self.open_workbench({**self.options, "mapping": str(path)})
            print(printable(f"Saved the mapping. From now on, give --mapping {path}"), file=sys.stderr)

        page = MappingPage(draft, path, self.project, error.cause)
        self.app = mapping_app(page, self.token, self.port, open_with_mapping)

    def __call__(self, environment: Any, respond: Any) -> Any:
        return self.app(environment, respond)


def main(args: argparse.Namespace, options: Mapping[str, str], project: Project) -> None:
    try:
        settings = project.settings(options, Path.cwd())
    except InputError:  # the error is raised again below, unless the mapping's page can mend it
        settings = project.settings(options, Path.cwd(), reads_mapping=False)
    if not settings.mapping:
        project.check_input(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(socket.create_server(("127.0.0.1", args.port)))
        except OSError as error:
            raise RunError(
                f"Port {args.port} cannot be used: {error.strerror}. Give another, or none."
            ) from None
        # Claims data stays in the output folder.
        scratch = Path(settings.out) / ".runoff" / "workbench"
        lock_path = scratch.with_suffix(".lock")
        try:
            lock = hold(lock_path, 0, settings.out)
        except RunError:
            if lock_path.exists():
                raise RunError(f"A workbench is already open on {settings.out}.") from None
            raise
        stack.callback(lock.release)
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(mode=0o700)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)

        token = secrets.token_urlsafe()
        port = listener.getsockname()[1]
        pages = _Pages(options, project, scratch, token, port)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # requests wait their turn by design
        server = create_server(
            pages,
            sockets=[listener],
            max_request_body_size=2 * LARGEST_REQUEST,
            max_request_header_size=LARGEST_REQUEST,
        )
        address = f"http://127.0.0.1:{port}/?token={token}"
        if project.is_runoff:
            print(NO_PROJECT, file=sys.stderr)
        print(f"The workbench is at {address}\nPress Ctrl+C to stop it.", flush=True)
        if not args.no_browser:
            webbrowser.open(address)
        with suppress(KeyboardInterrupt):
            server.run()
        session = pages.session
        if session and session.judgement.pending(session.changes):
            print("Your unsaved changes were discarded.", file=sys.stderr)

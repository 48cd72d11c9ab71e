"""The page's server. It runs in a thread of its own, and knows only the board."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import TypeVar

import orjson
import uvicorn
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..errors import InputError
from ..report.explaining import explain
from .board import Board, Reply, Wish

LARGEST_REPLY = 50_000_000  # bytes, which leaves room for a four-port certificate of 20,001 points
STATIC = Path(__file__).with_name("static")
# The types are stated, because Windows takes them from a registry in which .js may be plain text.
_ASSETS = {
    "page.css": (STATIC / "page.css", "text/css"),
    "page.js": (STATIC / "page.js", "text/javascript"),
    "screens.js": (STATIC / "screens.js", "text/javascript"),
    "charts.js": (STATIC / "charts.js", "text/javascript"),
    "plotly.js": (Path(str(files("plotly") / "package_data" / "plotly.min.js")), "text/javascript"),
}

# The browser then loads nothing from elsewhere, runs no script from a text, and lets no other site frame the page.
# Plotly and the report need inline styles.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

_Message = TypeVar("_Message", bound=BaseModel)


@contextmanager
def serving(board: Board) -> Iterator[str]:
    """Serve the page on a free port of 127.0.0.1, and yield its address with its token."""
    token = secrets.token_urlsafe(24)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        host = f"127.0.0.1:{listener.getsockname()[1]}"
        app = Guard(_application(board, token), host, token)
        # The page asks for news over plain HTTP, so there are no sockets to guard. A log would hold the token.
        config = uvicorn.Config(
            app, ws="none", lifespan="off", log_config=None, log_level="error", timeout_graceful_shutdown=1
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="bench page", daemon=True)
        thread.start()
        try:
            yield f"http://{host}/?token={token}"
        finally:
            server.should_exit = True
            thread.join()


def _application(board: Board, token: str) -> Starlette:
    async def page(request: Request) -> Response:
        return HTMLResponse((STATIC / "page.html").read_text(encoding="utf-8").replace("{token}", token))

    async def asset(request: Request) -> Response:
        if request.path_params["name"] not in _ASSETS:
            return PlainTextResponse("There is no such file.", 404)
        path, media_type = _ASSETS[request.path_params["name"]]
        return FileResponse(path, media_type=media_type)

    async def news(request: Request) -> Response:
        changes = board.changes_since(request.path_params["version"])
        return Response(orjson.dumps(changes, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")

    async def reply(request: Request) -> Response:
        return Response(status_code=204 if board.accept(await _received(request, Reply)) else 409)

    async def wish(request: Request) -> Response:
        board.wish(await _received(request, Wish))
        return Response(status_code=204)

    async def explanation(request: Request) -> Response:
        try:
            return PlainTextResponse(board.wording(str(explain(request.path_params["code"]))))
        except InputError as error:
            return PlainTextResponse(str(error), 404)

    async def stop(request: Request) -> Response:
        board.quit()
        return Response(status_code=204)

    async def written_report(request: Request) -> Response:
        if not board.report:
            return PlainTextResponse("Write the report first.", 404)
        return HTMLResponse(board.report)

    return Starlette(
        routes=[
            Route("/", page),
            Route("/static/{name}", asset),
            Route("/news/{version:int}", news),
            Route("/reply", reply, methods=["POST"]),
            Route("/wish", wish, methods=["POST"]),
            Route("/explain/{code}", explanation),
            Route("/quit", stop, methods=["POST"]),
            Route("/report", written_report),
        ]
    )


async def _received(request: Request, kind: type[_Message]) -> _Message:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_REPLY:
            raise HTTPException(413, "That file is too large to be a certificate.")
    try:
        return kind.model_validate_json(body)
    except ValidationError:
        raise HTTPException(400, "That reply cannot be read. Reload the page.") from None


class Guard:
    """Lets in only the page itself, since any web site that is open on this computer can send requests to 127.0.0.1.

    It stands before the whole application, so that no route can be left open. `host` is the server's own address with
    its port, and `token` what each request must give as ``?token=``.
    """

    def __init__(self, app: ASGIApp, host: str, token: str):
        self._app = app
        self._host = host
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer the request in `scope`, whose messages pass through `receive` and `send`."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        app = PlainTextResponse(refusal, status_code=403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str:
        own_origin = f"http://{self._host}"
        if request.headers.get("host") != self._host or request.headers.get("origin", own_origin) != own_origin:
            return "The bench page answers only at the address that nvna-cal printed, and not to other sites."
        if not secrets.compare_digest(request.query_params.get("token", "").encode(), self._token.encode()):
            return "Open the whole address that nvna-cal printed, with its token. Each run has a new one."
        return ""

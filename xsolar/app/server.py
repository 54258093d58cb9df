"""The app's routes, and the server that offers them to this machine alone."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import flask
from flask import abort, redirect, render_template, request, url_for
from werkzeug.exceptions import HTTPException
from werkzeug.serving import WSGIRequestHandler, make_server

from xsolar import datasets
from xsolar.app import form, workspace
from xsolar.app.workspace import Upload, Workspace
from xsolar.io import netcdf_files

#: What a study may offer, each with the text of its link.
DOWNLOADS = {
    "report.html": "Report (HTML)",
    "report.xlsx": "Workbook (Excel)",
    "filled.csv": "Filled series (CSV)",
    "figures.zip": "Figures (SVG and PNG)",
    "map.png": "Map (PNG)",
    "map.tif": "Map (GeoTIFF)",
}

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
        "img-src 'self' data:; frame-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}

# A report holds its own styles and images, and runs nothing.
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"
)

_PROBLEMS = {
    403: "This page answers only to its own address on this machine.",
    404: "There is no such study. The app keeps the last 20, until it stops.",
    413: (
        f"An upload can have {workspace.MOST_BYTES // 10**6} MB and {workspace.MOST_FILES} files. "
        "For more, use the xsolar command."
    ),
}

routes = flask.Blueprint("routes", __name__)


def _workspace() -> Workspace:
    """Return the workspace of the running app."""
    return flask.current_app.config["WORKSPACE"]


def _upload(key: str) -> Upload:
    """Return the upload with this key, or answer that there is none."""
    return _workspace().uploads.get(key) or abort(404)


@routes.before_app_request
def _refuse_other_sites() -> None:
    """Refuse a request under another host's name (DNS rebinding), or from another site's page."""
    port = request.environ["SERVER_PORT"]
    hosts = [name if port == "80" else f"{name}:{port}" for name in ("127.0.0.1", "localhost")]
    host = request.headers.get("Host")
    if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        abort(403)


@routes.after_app_request
def _add_headers(response: flask.Response) -> flask.Response:
    """Tell the browser to load nothing from elsewhere, and to share nothing."""
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


@routes.app_errorhandler(HTTPException)
def _show_problem(error: HTTPException) -> tuple[str, int]:
    """Show the start page with what went wrong."""
    code = error.code or 500
    return render_template("start.html", problem=_PROBLEMS.get(code, error.description)), code


@routes.get("/")
def start() -> str:
    """Ask for files."""
    return render_template("start.html", problem=None)


def _begin(files: list[tuple[str, Any]]) -> Any:
    """Store files, start to read them, and go to their page."""
    key = _workspace().add(files)
    _submit(_upload(key), wants_study=False)
    return redirect(url_for(".show", key=key), 303)


@routes.post("/upload")
def receive() -> Any:
    """Take the user's files."""
    files = [
        (file.filename, file.stream) for file in request.files.getlist("files") if file.filename
    ]
    if not files:
        abort(400, "Choose at least one file.")
    return _begin(files)


@routes.post("/example")
def example() -> Any:
    """Take the monthly means of four stations in Nepal, as if they had been uploaded."""
    headings = {
        "rsds": "Global radiation (MJ/m2/day)",
        "sunshine_fraction": "sunshine_fraction (1)",
    }
    table = datasets.nepal().to_dataframe(["station", "month"])
    text = table[["lat", "lon", "elevation", *headings]].rename(columns=headings).to_csv()
    return _begin([("nepal.csv", io.BytesIO(text.encode()))])


def _submit(upload: Upload, wants_study: bool) -> None:
    """Start the study that the answers describe or, if they read the files anew, a preview."""
    answers = upload.answers
    try:
        station_list = answers.get("station_list", "").strip()
        files = [name for name in upload.files if name != station_list]
        if station_list and (station_list not in upload.files or not files):
            raise form.FormError("station_list", "Choose one of the files, beside those of data.")
        is_netcdf = any(netcdf_files.is_netcdf(Path(upload.folder, "input", f)) for f in files)
        if is_netcdf and len(files) > 1:
            raise form.FormError(form.GENERAL, "Give a NetCDF file by itself, or only tables.")
        flags = form.field_flags(form.READING, answers)
        if not wants_study or upload.preview is None or flags != upload.reading_flags:
            # The columns may change, so the answers about them no longer hold.
            upload.answers = {name: text for name, text in answers.items() if name in form.FIELDS}
            _workspace().start(upload, "preview", files, flags)
            return
        flags += form.field_flags(form.POSITION | form.SATELLITE | form.STUDY, answers)
        flags += form.column_flags(upload.preview["columns"], answers)
        if not (upload.preview["has_position"] or answers.get("latitude", "").strip()):
            raise form.FormError("latitude", "The study needs latitude, and the files give none.")
        _workspace().start(upload, "study", files, flags)
    except form.FormError as error:
        upload.errors, upload.study = [error.args], None


@routes.post("/study/<key>")
def answer(key: str) -> Any:
    """Take the form about some files."""
    upload = _upload(key)
    if not upload.busy.locked():
        upload.answers = request.form.to_dict()
        _submit(upload, wants_study="read" not in request.form)
    return redirect(url_for(".show", key=key), 303)


@routes.get("/study/<key>")
def show(key: str) -> str:
    """Show the progress, or else any results and the form."""
    upload = _upload(key)
    if doing := upload.doing():
        return render_template("progress.html", key=key, doing=doing)
    made = [name for name in DOWNLOADS if (upload.folder / "output" / name).exists()]
    downloads = {name: DOWNLOADS[name] for name in made}
    return render_template("study.html", key=key, upload=upload, form=form, downloads=downloads)


@routes.get("/study/<key>/progress")
def progress(key: str) -> dict[str, str | None]:
    """Say what is being done, for the script of the page of progress."""
    return {"doing": _upload(key).doing()}


@routes.get("/study/<key>/input/<int:index>")
def given_file(key: str, index: int) -> flask.Response:
    """Send back an uploaded file, under the name by which the commands know it."""
    upload = _upload(key)
    if index >= len(upload.files):
        abort(404)
    path = upload.folder / "input" / upload.files[index]
    return flask.send_file(path, "application/octet-stream", as_attachment=True)


@routes.get("/study/<key>/output/<name>")
def download(key: str, name: str) -> flask.Response:
    """Send one of a finished study's files."""
    upload = _upload(key)
    if upload.study is None or name not in DOWNLOADS:
        abort(404)
    response = flask.send_from_directory(upload.folder / "output", name)
    if name == "report.html":
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
    return response


def create(space: Workspace) -> flask.Flask:
    """Make the app, which keeps its files in ``space``."""
    app = flask.Flask(__name__)
    app.config.update(
        WORKSPACE=space,
        MAX_CONTENT_LENGTH=workspace.MOST_BYTES,
        MAX_FORM_PARTS=workspace.MOST_FILES,
    )
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.register_blueprint(routes)
    return app


class _QuietHandler(WSGIRequestHandler):
    """Does not print a line for each request."""

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        return


def serve(port: int, when_ready: Callable[[str], None]) -> None:
    """Serve the app on loopback until the user interrupts it, and then remove its files.

    Port 0 takes any free port. ``when_ready`` is called with the page's address.
    """
    space = Workspace()
    try:
        app = create(space)
        server = make_server("127.0.0.1", port, app, threaded=True, request_handler=_QuietHandler)
        when_ready(f"http://127.0.0.1:{server.port}/")
        server.serve_forever()
    finally:
        space.close()

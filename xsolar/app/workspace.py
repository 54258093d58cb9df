"""The studies of one run of the app: their files, and the processes that work on them."""

import json
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from xsolar.app import form

#: The most that one upload may hold.
MOST_BYTES, MOST_FILES = 200_000_000, 500

_MOST_STUDIES, _MOST_WORKERS, _MOST_SECONDS = 20, 2, 3600

# A file with any other ending is stored as .txt. The reader goes by a file's content.
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|wth|met|op|dly|xlsx|xlsm|xls|zip|nc))?(\.gz)?$", re.I)

# Names that Windows keeps for devices.
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)

_CRASHED = "The work stopped before it was done. The files may be too large, or damaged."


def stored_name(uploaded: str, taken: Iterable[str]) -> str:
    """Make a harmless file name. It keeps an upload's letters, since they may name its station."""
    last = re.split(r"[/\\]", uploaded)[-1][-200:]
    ending = _ENDINGS.search(last)
    assert ending is not None
    stem = last[: ending.start()] if ending[0] else last.rsplit(".", 1)[0]
    stem = re.sub(r"[^\w -]+", "_", stem)[:50].strip(" -_")
    if not stem or _DEVICES.fullmatch(stem):
        stem = f"file_{stem}"
    names, name, number = {name.lower() for name in taken}, stem + (ending[0] or ".txt"), 1
    while name.lower() in names:
        number += 1
        name = f"{stem}_{number}{ending[0] or '.txt'}"
    return name


@dataclass
class Upload:
    """Some uploaded files, the user's answers about them, and what has come of them."""

    folder: Path
    files: list[str]
    answers: dict[str, str] = field(default_factory=dict)
    #: The results of the worker's two tasks.
    preview: dict[str, Any] | None = None
    study: dict[str, Any] | None = None
    #: The flags with which the preview was read.
    reading_flags: list[str] = field(default_factory=list)
    #: Each error and warning, with the name of the field that it belongs beside.
    errors: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    #: Held while a worker is waiting or running.
    busy: threading.Lock = field(default_factory=threading.Lock)

    def state(self) -> dict[str, Any]:
        """Return what the worker has last recorded."""
        try:
            return json.loads((self.folder / "state.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}

    def doing(self) -> str | None:
        """Say what is being done, or return None if nothing is."""
        return self.state().get("doing", "Reading the files") if self.busy.locked() else None


class Workspace:
    """A temporary folder of uploads. `close` stops all work and removes it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="xsolar-app-"))
        self.uploads: dict[str, Upload] = {}
        self._slots = threading.Semaphore(_MOST_WORKERS)
        self._lock = threading.Lock()
        self._processes: set[subprocess.Popen] = set()
        self._is_closed = False

    def add(self, files: Iterable[tuple[str, IO[bytes]]]) -> str:
        """Store files, given by their names and contents. Return a key that cannot be guessed."""
        key = secrets.token_hex(16)
        upload = Upload(self.folder / key, [])
        (upload.folder / "input").mkdir(parents=True)
        for name, content in files:
            upload.files.append(stored_name(name, upload.files))
            with (upload.folder / "input" / upload.files[-1]).open("xb") as file:
                shutil.copyfileobj(content, file)
        with self._lock:
            idle = [old for old, other in self.uploads.items() if not other.busy.locked()]
            for old in idle[: max(len(self.uploads) + 1 - _MOST_STUDIES, 0)]:
                shutil.rmtree(self.uploads.pop(old).folder, ignore_errors=True)
            self.uploads[key] = upload
        return key

    def start(self, upload: Upload, task: str, files: list[str], flags: list[str]) -> None:
        """Start the worker's "preview" or "study" in the background, unless one is at work."""
        if not upload.busy.acquire(blocking=False):
            return
        upload.study = None
        (upload.folder / "state.json").unlink(missing_ok=True)
        job = {"task": task, "files": files, "flags": flags}
        threading.Thread(target=self._work, args=(upload, job), daemon=True).start()

    def _work(self, upload: Upload, job: dict[str, Any]) -> None:
        """Run a worker once a slot is free, and take its outcome into the upload."""
        try:
            with self._slots:
                self._run(upload.folder, job)
        finally:
            state = upload.state()
            upload.warnings = state.get("warnings", [])
            upload.errors = (
                [] if "result" in state else [state.get("error", (form.GENERAL, _CRASHED))]
            )
            if job["task"] == "preview":
                upload.preview, upload.reading_flags = state.get("result"), job["flags"]
            else:
                upload.study = state.get("result")
            upload.busy.release()

    def _run(self, folder: Path, job: dict[str, Any]) -> None:
        """Run a worker's process to its end, or to the limit of time."""
        with self._lock:
            if self._is_closed:
                return
            shutil.rmtree(folder / "output", ignore_errors=True)
            (folder / "output").mkdir()
            (folder / "job.json").write_text(json.dumps(job), encoding="utf-8")
            command = [sys.executable, "-W", "ignore", "-m", "xsolar.app.worker", str(folder)]
            # In a session of its own it gets no Ctrl+C, so `close` stops it without a traceback.
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
            self._processes.add(process)
        try:
            process.wait(_MOST_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        with self._lock:
            self._processes.discard(process)

    def close(self) -> None:
        """Stop the workers, and remove every file."""
        with self._lock:
            self._is_closed = True
            for process in self._processes:
                process.kill()
                process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

"""Replace a file in one step, or not at all."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xsolar.errors import SolarError


def _target(path: str | os.PathLike[str]) -> Path:
    """Return the absolute path of a file to write, or raise if it cannot be written."""
    if not isinstance(path, str | os.PathLike):
        raise SolarError(f"Give the path of the file to write, and not a {type(path).__name__}.")
    # Resolved, so that a link keeps pointing to the file, and workers find it from any folder.
    target = Path(path).expanduser().resolve()
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise SolarError(f"{target} is a folder. Add a file name, such as fit.nc.")
    if not target.parent.is_dir():
        raise SolarError(f"The folder {target.parent} does not exist. Make it, or write elsewhere.")
    if target.exists() and not target.is_file():
        raise SolarError(f"{target} is not an ordinary file. Choose another name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise SolarError(f"{target} is read-only. Make it writable, or choose another name.")
    return target


def _copy_access(old: Path, new: Path) -> None:
    """Give the new file the old one's owner, group, mode and access list, as far as is allowed."""
    was = old.stat()
    if hasattr(os, "chown"):
        # One at a time, since only root may change the owner.
        for owner, group in ((-1, was.st_gid), (was.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    if hasattr(os, "removexattr"):
        with suppress(OSError):
            os.removexattr(new, "system.posix_acl_access")  # inherited from the folder
    shutil.copystat(old, new)
    os.utime(new)
    if new.stat().st_gid != was.st_gid:
        # Another group must not gain the rights of the old one: it gets those of everyone.
        mode = stat.S_IMODE(was.st_mode)
        new.chmod(mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft to write, which takes the place of ``path`` if the block succeeds.

    The draft lies in a folder of its own beside the target. A dask task that outlives a failure
    would make a deleted file anew, but cannot once the folder is gone.
    """
    try:
        target = _target(path)
        folder = Path(tempfile.mkdtemp(".part", f".{target.name[:40]}.", target.parent))
    except OSError as error:
        raise SolarError(f"Cannot write {path}: {error.strerror}. Write elsewhere.") from error
    try:
        draft = folder / "draft"
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            _copy_access(target, draft)
        draft.replace(target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)

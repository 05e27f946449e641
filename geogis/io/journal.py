"""A hidden folder whose files take their places together, even if the process is killed.

Each old file gets a second name in the folder, and a journal lists them, before any is replaced.
A failure undoes the journal. After a kill, the next run finds the folder unlocked and does that.
"""

import json
import os
import secrets
import shutil
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from geogis.core.language import tr
from geogis.core.messages import listing, note

_PREFIX, _LOCK, _JOURNAL = ".geogis-", "lock", "journal.json"
_VERSION = 1
_LEVELS_UP = 3  # A run that made its output folder worked in one above it.


class Workspace:
    """A hidden folder in ``home``, locked for as long as its run lives."""

    def __init__(self, home: Path) -> None:
        self.home = home
        while True:
            # Not mkdtemp: on Windows, files keep its owner-only permissions when they move out.
            self.folder = home / f"{_PREFIX}{secrets.token_hex(4)}"
            self.folder.mkdir()
            # Another run may take the folder for abandoned before it is locked.
            with suppress(FileNotFoundError):
                self._lock = (self.folder / _LOCK).open("wb")
                if _try_lock(self._lock) is not False and (self.folder / _LOCK).exists():
                    return
                self._lock.close()

    def publish(self, moves: Mapping[Path, Path | None]) -> None:
        """Give each target its new file, or remove it. It is final after :meth:`settle`."""
        entries = [
            {
                "name": str(target.relative_to(self.home)),
                "existed": target.exists(),
                "new": file and _identity(file),
            }
            for target, file in moves.items()
        ]
        draft = self.folder / "draft.json"
        draft.write_text(json.dumps({"format_version": _VERSION, "files": entries}), "ascii")
        for new in (draft, *filter(None, moves.values())):
            with new.open("rb+") as written:  # A network drive may only now say that it is full.
                os.fsync(written.fileno())
        draft.replace(self.folder / _JOURNAL)
        for number, (target, file) in enumerate(moves.items()):
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_file():
                _keep(target, self.folder / f"old{number}")
            if file is None:
                target.unlink(missing_ok=True)
            else:
                file.replace(target)

    def settle(self) -> None:
        (self.folder / _JOURNAL).unlink()

    def close(self) -> None:
        """Undo what was not settled. If that fails, the folder stays for the next run."""
        try:
            _undo(self.folder)
        except OSError:
            self._lock.close()
        else:
            _remove(self.folder, self._lock)


def _keep(target: Path, backup: Path) -> None:
    """A second name, so that the first is never missing."""
    try:
        if target.is_symlink():
            backup.symlink_to(target.readlink())
        else:
            os.link(target, backup)
    except OSError:  # A memory stick has no links.
        partial = backup.with_suffix(".part")
        shutil.copy2(target, partial)
        partial.replace(backup)


def _identity(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]


def _undo(folder: Path) -> list[str]:
    """Put the old files back. One that somebody has changed since stays as it is."""
    journal, undone = folder / _JOURNAL, []
    if not journal.exists():
        return []
    record = json.loads(journal.read_text("ascii"))
    if record["format_version"] > _VERSION:
        raise ValueError(journal)
    for number, entry in enumerate(record["files"]):
        target, backup = folder.parent / entry["name"], folder / f"old{number}"
        if not target.parent.resolve().is_relative_to(folder.parent):
            continue
        is_new = target.exists() and _identity(target) == entry["new"]
        if os.path.lexists(backup) and (is_new or not (target.exists() or entry["new"])):
            backup.replace(target)
            undone.append(entry["name"])
        elif is_new and not entry["existed"]:
            target.unlink()
    journal.unlink()
    return undone


def _try_lock(file: BinaryIO) -> bool | None:
    """Whether the lock was free; ``None`` where the file system has none."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True


def _remove(folder: Path, lock: BinaryIO) -> None:
    """The lock goes last, so that a kill in here leaves a folder that is still known."""
    with lock, suppress(OSError):
        for entry in folder.iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name != _LOCK:
                entry.unlink()
        (folder / _LOCK).unlink()  # Windows allows this only once it is closed.
    shutil.rmtree(folder, ignore_errors=True)


def recover(folder: Path) -> None:
    """Undo and clear away what killed runs left in and just above ``folder``."""
    for home in (folder, *folder.parents[:_LEVELS_UP]):
        with suppress(OSError):
            for hidden in list(home.glob(f"{_PREFIX}*")):
                with suppress(OSError, ValueError, LookupError, TypeError):
                    _recover(hidden)


def _recover(hidden: Path) -> None:
    status = hidden.lstat()
    if hidden.is_symlink() or (hasattr(os, "getuid") and status.st_uid != os.getuid()):
        return
    if not (hidden / _LOCK).exists():
        # Release 0.1.0 kept no lock, and its old* may be the only copy of an output.
        if time.time() - status.st_mtime > 86_400 and not any(hidden.glob("old*")):
            shutil.rmtree(hidden)
        else:
            hidden.rmdir()
        return
    with (hidden / _LOCK).open("rb+") as lock:
        if not _try_lock(lock):
            return
        undone = _undo(hidden)
        _remove(hidden, lock)
    if undone:
        note(
            tr(
                f"An earlier run was stopped while it replaced {listing(undone)}. The old files "
                "are back.",
                f"Una ejecución anterior se detuvo mientras reemplazaba {listing(undone)}. Se "
                "restauraron los archivos anteriores.",
            )
        )

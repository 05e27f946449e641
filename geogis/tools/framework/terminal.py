"""Show a run: to a person as lines and bars, or to a program as JSON lines."""

import json
import os
import sys
from dataclasses import asdict
from typing import Any

import click

from geogis._version import __version__
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import Listener
from geogis.tools.framework.run import Job


class Terminal(Listener):
    """Notes and results go to standard output; warnings, errors and bars to standard error."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._bars: Any = None
        self._tasks: dict[str, Any] = {}

    def option(self, name: str) -> str:
        return flag(name)

    def note(self, text: str) -> None:
        if not self._quiet:
            self._say(text, err=False)

    def warning(self, text: str) -> None:
        self._say(click.style(tr("Warning: ", "Aviso: "), fg="yellow") + text, err=True)

    def error(self, text: str) -> None:
        self._say(click.style("Error: ", fg="red") + text, err=True)

    def finished(self, job: Job) -> None:
        for path in dict.fromkeys(product.path for product in job.products):
            self.note(tr(f"Wrote {path}", f"Se escribió {path}"))

    def progress(self, label: str, done: float, total: float) -> None:
        if self._quiet or not sys.stderr.isatty():
            return
        if self._bars is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bars = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label, total=total)
            self._bars.start()
        self._bars.update(self._tasks[label], completed=done)
        if done >= total:
            self._bars.remove_task(self._tasks.pop(label))
            if not self._tasks:
                self._bars.stop()

    def _say(self, text: str, err: bool) -> None:
        if self._tasks:
            self._bars.stop()
        try:
            click.echo(text, err=err)
        except BrokenPipeError:  # As after "| head". The work goes on unheard.
            os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.stderr if err else sys.stdout).fileno())
        if self._tasks:
            self._bars.start()


class JsonLines(Terminal):
    """One JSON object per line on standard output, each with an ``event``."""

    def __init__(self) -> None:
        super().__init__()
        self._percent: tuple[str, int] | None = None
        self._emit("start", version=__version__)

    def note(self, text: str) -> None:
        self._emit("note", text=text)

    def warning(self, text: str) -> None:
        self._emit("warning", text=text)

    def error(self, text: str) -> None:
        self._emit("error", text=text)

    def finished(self, job: Job) -> None:
        outputs = [asdict(p) | {"path": str(p.path.absolute())} for p in job.products]
        more = {"more": True} if job.after_layers else {}
        self._emit("result", outputs=outputs, parameters=job.parameters, **more)

    def progress(self, label: str, done: float, total: float) -> None:
        state = label, int(100 * done / total) if total else 100
        if state != self._percent:
            self._percent = state
            self._emit("progress", label=label, percent=state[1])

    def _emit(self, event: str, **fields: Any) -> None:
        print(json.dumps({"event": event, **fields}, default=str), flush=True)

"""The ``geogis`` command, made from the tool declarations."""

import _thread
import atexit
import gc
import os
import signal
import sys
import threading
import time
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from geogis._version import __version__
from geogis.core.errors import GeogisError
from geogis.core.flags import flag
from geogis.core.language import LANGUAGES, tr, use_language
from geogis.core.messages import listening
from geogis.core.processes import spares
from geogis.tools.framework import declare as kinds
from geogis.tools.framework.declare import GROUPS, Parameter, Tool, all_tools, find_tool
from geogis.tools.framework.run import execute, finish
from geogis.tools.framework.terminal import JsonLines, Terminal

_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
_PLUGIN = "qgis-plugin"
_SAMPLES = "samples"
_METAVARS = {
    kinds.File: "FILE",
    kinds.Output: "PATH",
    kinds.Column: "COLUMN",
    kinds.Crs: "CRS",
    kinds.Integer: "N",
    kinds.Number: "NUMBER",
    kinds.Bounds: "W S E N",
    kinds.Numbers: "A,B,…",
}


def metavar(kind: kinds.Kind) -> str:
    if isinstance(kind, kinds.Choice):
        return "|".join(kind.choices)
    return next((word for base, word in _METAVARS.items() if isinstance(kind, base)), "TEXT")


def _parameter(p: Parameter) -> click.Parameter:
    """Values stay text here: the declarations convert and check them for every face alike."""
    many = getattr(p.kind, "many", False) or isinstance(p.kind, kinds.Strings)
    if p.positional:
        return click.Argument([p.name], nargs=-1 if many else 1, required=p.required)
    if isinstance(p.kind, kinds.Flag):
        return click.Option([flag(p.name)], is_flag=True, help=str(p.kind.help))
    facts = [getattr(p.kind, "unit", "")]
    if p.required:
        facts.append(tr("required", "obligatorio"))
    elif p.default not in (None, ()):
        facts.append(tr("default: ", "por omisión: ") + " ".join(p.kind.words(p.default)))
    return click.Option(
        [flag(p.name)],
        metavar=metavar(p.kind),
        nargs=4 if isinstance(p.kind, kinds.Bounds) else 1,
        multiple=many,
        help=str(p.kind.help) + (f"  [{'; '.join(filter(None, facts))}]" if any(facts) else ""),
    )


def _command(tool: Tool) -> click.Command:
    inputs = [f"{p.name.upper()}: {p.kind.help}" for p in tool.parameters if p.positional]
    switches = {
        "--overwrite": tr("Replace existing outputs.", "Reemplazar las salidas existentes."),
        "--quiet": tr("Show only warnings and errors.", "Mostrar solo avisos y errores."),
        "--json": tr("Report as JSON lines, for programs.", "Informar en líneas JSON."),
    }
    ordered = sorted(tool.parameters, key=lambda p: (not p.required, p.kind.advanced))
    return click.Command(
        tool.name,
        callback=partial(_run, tool),
        help="\n\n".join([str(tool.help), *inputs]),
        epilog=f"\b\n{tr('Example', 'Ejemplo')} (sample_layers/):\n"
        f"  geogis {tool.name} {tool.example}",
        params=[
            *map(_parameter, ordered),
            *(click.Option([name], is_flag=True, help=text) for name, text in switches.items()),
            _language_option(),
        ],
    )


def _language_option() -> click.Option:
    def choose(context: click.Context, _: click.Parameter, language: str | None) -> None:
        context.with_resource(use_language(language))

    return click.Option(
        ["--language"],
        type=click.Choice(LANGUAGES),
        callback=choose,
        is_eager=True,
        expose_value=False,
        help=tr("Of messages and reports.", "De los mensajes e informes."),
    )


def _run(tool: Tool, /, overwrite: bool, quiet: bool, json: bool, **given: Any) -> None:
    screen = JsonLines() if json else Terminal(quiet)
    go_on = click.get_current_context().obj  # Only `geogis.standby` gives one.
    try:
        with listening(screen):
            screen.finished(job := execute(tool, given, overwrite, layers_first=bool(go_on)))
            if job.after_layers and go_on():
                finish(job)
                screen.finished(job)
    except GeogisError as error:
        screen.error(str(error))
        sys.exit(2)
    except MemoryError:
        screen.error(
            tr(
                "Memory ran out. Use a wider spacing or a smaller area.",
                "Se agotó la memoria. Use un paso mayor o un área menor.",
            )
        )
        sys.exit(2)
    except KeyboardInterrupt:
        screen.error(tr("Cancelled. Nothing was written.", "Cancelado. No se escribió nada."))
        sys.exit(130)


def _plugin_command() -> click.Command:
    """Not a declared tool, since it has no place in the QGIS menu."""
    published = tr("For the plugin repository.", "Para el repositorio de complementos.")
    options = {
        "--out": ("FILE.zip", tr("The zip to write.", "El zip a escribir.")),
        "--install": (None, tr("Install it in QGIS instead.", "Instalarlo en QGIS.")),
        "--profile": (
            "NAME|FOLDER",
            tr("The QGIS profile, if not the usual one.", "El perfil, si no es el habitual."),
        ),
        **dict.fromkeys(("--author", "--email"), ("TEXT", published)),
        **dict.fromkeys(("--homepage", "--repository", "--tracker"), ("URL", published)),
        "--overwrite": (None, tr("Replace an existing zip.", "Reemplazar un zip existente.")),
    }
    return click.Command(
        _PLUGIN,
        callback=_make_plugin,
        help=tr(
            "Write the QGIS plugin as a zip, or install it with this Python as its engine.",
            "Escribe el complemento de QGIS como zip, o lo instala con este Python como motor.",
        ),
        params=[
            *(
                click.Option([name], metavar=word, is_flag=word is None, help=text)
                for name, (word, text) in options.items()
            ),
            _language_option(),
        ],
    )


def _make_plugin(out: str | None, install: bool, profile: str | None, **for_zip: Any) -> None:
    from geogis.qgis.archive import build_qgis_plugin
    from geogis.qgis.profile import install_qgis_plugin

    if not (out or install) or (profile is not None and not install):
        raise click.UsageError(
            tr(
                "Give --out FILE.zip, or --install (with --profile if need be).",
                "Indique --out ARCHIVO.zip, o --install (con --profile si hace falta).",
            )
        )
    screen = Terminal()
    try:
        if out:
            with listening(screen):
                path = build_qgis_plugin(out, **for_zip)
            screen.note(tr(f"Wrote {path}", f"Se escribió {path}"))
        if install:
            with listening(screen):
                path = install_qgis_plugin(profile=profile)
            screen.note(
                tr(
                    f"Installed in {path}\nStart QGIS, or restart it, to see the geogis menu.",
                    f"Instalado en {path}\nInicie o reinicie QGIS para ver el menú geogis.",
                )
            )
    except GeogisError as error:
        screen.error(str(error))
        sys.exit(2)


def _samples_command() -> click.Command:
    """Not a declared tool either: the QGIS menu has its own entry for the samples."""
    folder = tr("The folder to write into.", "La carpeta donde escribir.")
    replace = tr("Replace existing files.", "Reemplazar los archivos existentes.")
    return click.Command(
        _SAMPLES,
        callback=_copy_samples,
        help=tr(
            "Copy the simulated surveys that the tutorials and the examples use.",
            "Copia los relevamientos simulados que usan los tutoriales y los ejemplos.",
        ),
        params=[
            click.Option(
                ["--out"], metavar="PATH", default="sample_layers", show_default=True, help=folder
            ),
            click.Option(["--overwrite"], is_flag=True, help=replace),
            _language_option(),
        ],
    )


def _copy_samples(out: str, overwrite: bool) -> None:
    from geogis.qgis.archive import copy_samples

    screen = Terminal()
    try:
        with listening(screen):
            copy_samples(Path(out), overwrite)
    except GeogisError as error:
        screen.error(str(error))
        sys.exit(2)
    screen.note(tr(f"Wrote {out}", f"Se escribió {out}"))


class _Tools(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*all_tools(), _SAMPLES, _PLUGIN]

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # A command's help is worded when it is made, which is before its options are read.
        for word, following in pairwise([*args, ""]):
            for language in LANGUAGES:
                if f"--language={language}" in (word, f"{word}={following}"):
                    ctx.with_resource(use_language(language))
        return super().resolve_command(ctx, args)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name.replace("_", "-") == _PLUGIN:
            return _plugin_command()
        if cmd_name == _SAMPLES:
            return _samples_command()
        try:
            return _command(find_tool(cmd_name))
        except GeogisError as error:
            raise click.UsageError(str(error)) from None

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.help = tr(
            "Gravity surveys from gravimeter readings to finished maps.\n\n"
            "Start with: geogis map stations.csv --crs EPSG:22193 --out maps",
            "Relevamientos gravimétricos, de las lecturas a los mapas terminados.\n\n"
            "Empiece con: geogis map estaciones.csv --crs EPSG:22193 --out mapas",
        )
        super().format_help_text(ctx, formatter)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for group, title in GROUPS.items():
            if rows := [(t.name, str(t.title)) for t in all_tools().values() if t.group == group]:
                with formatter.section(str(title)):
                    formatter.write_dl(rows)
        with formatter.section(tr("Getting started", "Para empezar")):
            samples = tr("Copy the sample surveys", "Copiar los relevamientos de ejemplo")
            plugin = tr("Build or install the QGIS plugin", "Crear o instalar el complemento QGIS")
            formatter.write_dl([(_SAMPLES, samples), (_PLUGIN, plugin)])


@click.group(cls=_Tools, context_settings=_SETTINGS, params=[_language_option()])
@click.version_option(__version__, message="geogis %(version)s")
def geogis() -> None:
    """The command. `_Tools` gives its help, in the language that is chosen."""


def _stop_on_sight(request: Path) -> None:
    """Windows has no signal that asks a process without a console to stop, so a file does."""
    while not request.exists():
        time.sleep(0.1)
    _thread.interrupt_main(signal.SIGTERM)


def main() -> None:
    # Being told to stop then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # So does closing the terminal, unless the command was started to outlive it (nohup).
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    if request := os.environ.get("GEOGIS_STOP_FILE"):
        threading.Thread(target=_stop_on_sight, args=[Path(request)], daemon=True).start()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A legacy console lacks some of the symbols.
    # Loading the libraries makes many objects and little garbage: sweeping it costs a fifth of
    # a short run, and once more on the way out.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    spares.allowed = True
    try:
        geogis(prog_name="geogis")
    finally:
        spares.stop()

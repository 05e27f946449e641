"""Open a file and decode its text, whatever saved it."""

import codecs
import os
import re
from pathlib import Path
from typing import Any

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows, DOS and Mac, and the letters by which Spanish and Portuguese text gives each away.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_LIKELY = re.compile(r"(?<![A-Z]{2})[áéíóúñüãõçâêôàöä]|(?<![a-z])[ÁÉÍÓÚÑÜ]|[\dNn][°º]|µ[Gg]|s²")
MAX_TEXT_BYTES = 2_000_000_000


def existing_file(path: Any) -> Path:
    """The path, once it is known to be a file that can be read. An open file gives its own."""
    given = getattr(path, "name", None) if hasattr(path, "read") else path
    if not isinstance(given, str | os.PathLike):
        kind = type(path).__name__
        raise InputError(
            tr(
                f"The path of a file is needed here, not this {kind}.",
                f"Aquí se necesita la ruta de un archivo, no este {kind}.",
            )
        )
    path = Path(given)
    check_name(path)
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            tr(
                f"Cannot read {path}: {cause}. Check the file's name and folder.",
                f"No se puede leer {path}: {cause}. Revise el nombre y la carpeta del archivo.",
            )
        ) from None
    if empty:
        raise InputError(tr(f"{path} is empty.", f"{path} está vacío."))
    return path


def check_name(path: Path) -> None:
    """Refuse a name that could be neither shown nor recorded."""
    name = re.sub("[\0\ud800-\udfff]", "?", str(path))
    if name != str(path):
        raise InputError(
            tr(
                f"The name {name} is not valid UTF-8 text. Rename the file or its folder.",
                f"El nombre {name} no es texto UTF-8 válido. Cambie el nombre del archivo o de su "
                "carpeta.",
            )
        )


def cut_short(name: str) -> InputError:
    return InputError(
        tr(
            f"Cannot read part of {name}: it is cut short, and holds less than its header says. "
            "Copy or export it again.",
            f"No se puede leer parte de {name}: está truncado, y contiene menos de lo que indica "
            "su encabezado. Cópielo o expórtelo de nuevo.",
        )
    )


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A text file with ``\\n`` line ends. UTF-8, UTF-16 and Western code pages are recognised."""
    path = existing_file(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            tr(
                f"{path} is over the limit of {MAX_TEXT_BYTES / 1e9:g} GB for text. Split it, or "
                "save it as a GeoPackage.",
                f"{path} supera el límite de {MAX_TEXT_BYTES / 1e9:g} GB para texto. Divídalo o "
                "guárdelo como GeoPackage.",
            )
        )
    data = path.read_bytes()
    try:
        text = data.decode(encoding or _detect(data, path.name))
    except (UnicodeError, LookupError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            tr(
                f"Cannot decode line {line} of {path}: {error}. Retype that line, or name the "
                "encoding with --encoding (cp1252, utf-8, utf-16…).",
                f"No se puede decodificar la línea {line} de {path}: {error}. Vuelva a escribirla, "
                "o indique la codificación con --encoding (cp1252, utf-8, utf-16…).",
            )
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            tr(
                f"{path} is not a text file. Save it as CSV, xlsx or GeoPackage.",
                f"{path} no es un archivo de texto. Guárdelo como CSV, xlsx o GeoPackage.",
            )
        )
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


def _detect(data: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head) and 0 not in head[1 - offset :: 2]:
            return encoding
    if data.isascii() or b"\0" in head:
        return "latin-1"
    try:
        data.decode("utf-8")
    except UnicodeError:
        loose = data.decode("utf-8", "replace")
        if len(_LIKELY.findall(loose)) > loose.count("\ufffd"):
            return "utf-8"  # With a stray byte, which the error then locates.
        encoding = max(_CODE_PAGES, key=lambda page: _likelihood(data, page))
        note(
            tr(
                f"{name} is read as {encoding}; if accents look wrong, give --encoding.",
                f"{name} se lee como {encoding}; si los acentos se ven mal, use --encoding.",
            )
        )
        return encoding
    return "utf-8"


def _likelihood(data: bytes, encoding: str) -> int:
    try:
        return len(_LIKELY.findall(data.decode(encoding)))
    except UnicodeError:
        return -1

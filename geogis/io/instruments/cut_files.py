"""Tell a text file that was cut short in its last row, where a shorter number is still a number."""

import re

from geogis.core.language import tr
from geogis.core.messages import warn

_COMPARED = 20  # rows


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,;]+", line)


def _is_data(line: str) -> bool:
    digits, letters = (sum(map(test, line)) for test in (str.isdigit, str.isalpha))
    return digits > letters and not line.lstrip().startswith(("/", "$", "-"))


def _shape(word: str) -> list[int]:
    """The count of digits between the marks of a number, date or time."""
    return [len(part) for part in re.split(r"[./:+eE-]", word.lstrip("-+"))]


def ends_cut(text: str, *, alone: bool = False) -> bool:
    """Whether the last row has no line end, and less in it than each row before it has.

    ``alone`` is the answer where there is no row to compare it with.
    """
    *before, last = text[-50_000:].split("\n")
    if not (words := _words(last)):
        return False
    rows = [_words(line) for line in before if _is_data(line)][-_COMPARED:]
    if not rows:
        return alone
    if len(words) < min(map(len, rows)):
        return True
    ends, word = [row[-1] for row in rows], words[-1]
    if word in ends:
        return False
    if not all(re.fullmatch(r"[-+]?(\d[\d./:+eE-]*)?", one) for one in (*ends, word)):
        return any(end.startswith(word) for end in ends)
    own, shapes = _shape(word), [_shape(end) for end in ends]
    if len(own) < min(map(len, shapes)):
        return True
    return own[-1] < min(shape[len(own) - 1] if len(shape) >= len(own) else 0 for shape in shapes)


def without_cut_row(text: str) -> str:
    """A meter's file with its cut row emptied, so that the row counts as damaged."""
    head, _, last = text.rpartition("\n")
    cut = not last.lstrip().startswith("/") and ends_cut(text, alone=True)
    return f"{head}\ncut\n" if cut else text


def warn_if_cut(text: str, name: str) -> None:
    """For a file that people type, whose last row may be short on purpose."""
    if ends_cut(text):
        line, end = text.count("\n") + 1, text.rpartition("\n")[2][-30:]
        warn(
            tr(
                f"{name} may be cut short: line {line} ends in '{end}', with less than the lines "
                "before. Check it; if it is right, end it with a line break.",
                f"{name} puede estar truncado: la línea {line} termina en '{end}', con menos que "
                "las anteriores. Revísela; si está bien, termínela con un salto de línea.",
            )
        )

"""How a message names an option.

Messages are written with the command's flags. Each face then puts its own word in their place: a
keyword in Python, a field's label in QGIS. The plugin carries a copy of this file, so it must stay
within the standard library.
"""

import re
from collections.abc import Callable

# What stands in single quotes is a whole command or the user's own text, and is left alone.
_FLAG = re.compile(r"(?<!\w)'[^'\n]*'(?!\w)|(?<![\w/\\-])--([a-z][a-z0-9]*(?:-[a-z0-9]+)*)")


def flag(name: str) -> str:
    """A keyword as the command spells it."""
    return "--" + name.replace("_", "-")


def respell(text: str, word_for: Callable[[str], str]) -> str:
    """``text`` with each flag replaced by ``word_for`` its keyword."""
    return _FLAG.sub(lambda m: word_for(m[1].replace("-", "_")) if m[1] else m[0], text)

"""How the words of a choice are shown in a dialog. Any other word is shown as it is typed."""

from geogis.core.language import Text

_SPANISH = {
    "comma": "coma",
    "point": "punto",
}
# Names and symbols, which a command spells in plain lower case.
_PROPER = {
    "laporte": "La Porte",
}


def choice_label(word: str) -> Text:
    if word in _PROPER:
        return Text(_PROPER[word], _PROPER[word])
    if word in _SPANISH:
        return Text(word.replace("-", " "), _SPANISH[word])
    return Text(word, word)

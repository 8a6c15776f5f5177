"""What files write in the place of a missing value."""

import re

_LIKE_AN_ERROR = re.compile(r"#[^\d\s:][^\s:]*|#N/A .*")
_WORDS = (
    {"", ".", "..", "...", "…", "-", "--", "---", "–", "—", "−", "?", ":", "*", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat", "nd", "n.d.", "n/d", "k.a."}
    | {"null", "(null)", "none", "nil", "missing", "(na)"}
)
# They are listed, since a pattern would take in comments such as #TODO! and names such as #Y/Y.
_SPREADSHEET_ERRORS = {
    "English": "n/a na div/0! value! ref! num! name? null! spill! calc! field! error! getting_data",
    "English, online": "busy! blocked! connect! unknown! python!",
    "German": "nv wert! bezug! zahl! überlauf!",
    "French": "valeur! nombre! nom? nul!",
    "Spanish": "n/d ¡div/0! ¡valor! ¡ref! ¡num! ¿nombre? ¡nulo!",
    "Italian, Portuguese": "valore! rif! nome? nullo! valor! núm! nulo!",
    "Dutch": "n/b deel/0! waarde! verw! getal! naam? leeg!",
    "Swedish": "saknas! division/0! värdefel! referens! ogiltigt! namn?",
    "Danish, Norwegian": "i/t værdi! verdi! navn?",
    "Finnish": "puuttuu! jako/0! arvo! viittaus! luku! nimi?",
    "Polish": "n/d! dziel/0! arg! adr! liczba! nazwa?",
    "Russian": "н/д дел/0! знач! ссылка! число! имя?",
}
_BLOOMBERG_REASONS = (
    *("n/a", "field not applicable", "invalid security", "invalid field", "review"),
    *("requesting data...", "sec", "fld"),
)
_MISSING = frozenset(
    _WORDS
    | {f"#{error}" for errors in _SPREADSHEET_ERRORS.values() for error in errors.split()}
    | {f"#n/a {reason}" for reason in _BLOOMBERG_REASONS}
)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def may_be_error(cell: str) -> bool:
    """Whether it looks like a spreadsheet's error that is not listed: # and a word in capitals."""
    return bool(_LIKE_AN_ERROR.fullmatch(cell.strip())) and cell.split()[0].isupper()

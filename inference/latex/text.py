"""Plain text as LaTeX, and the room that it takes there. A user's labels stay text."""

import re
import unicodedata

_GREEK = {
    # Unicode spells it "lamda".
    unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower(): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_PARAMETER = re.compile(rf"(?:^|(?<=\.))({'|'.join(_GREEK)}|lam)(\d*)(?=$|\[| ~ |, standardised)")
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"
_MATHEMATICS = (
    {"×": r"\times", "→": r"\to", "∞": r"\infty", "±": r"\pm", "≤": r"\le", "≥": r"\ge"}
    | {"√": r"\surd", "≈": r"\approx", "∼": r"\sim", "ℓ": r"\ell", "⁻": "^-", "𝑛": "n", "𝑚": "m"}
    | {sign: f"_{digit}" for digit, sign in enumerate(_SUBSCRIPTS)}
    | {sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {letter: f"\\{name}" for name, letter in _GREEK.items()}
    | {c.upper(): f"\\{name.title()}" for name, c in _GREEK.items() if c.upper() in "ΓΔΘΛΞΠΣΦΨΩ"}
)
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r'\texttt{"}',
        "∗": "*",
        "−": "-",
    }
    | {sign: f"${command}$" for sign, command in _MATHEMATICS.items()}
)
_ACRONYMS = ("MLE", "EM", "AMLE", "LSE", "MPS", "NUTS", "HPD", "BCa")
_PROPER_NAMES = {
    n.lower(): n for n in (*_ACRONYMS, "Wald", "Lindley", "Tierney-Kadane", "Metropolis")
}
# The widths of Computer Modern in ems, rounded up. Any other sign is as wide as a capital.
_WIDTHS = (
    dict.fromkeys("bdhknpquvxy", 0.56)
    | dict.fromkeys("0123456789acegoz*/_", 0.5)
    | dict.fromkeys("fjrstI()- ", 0.39)
    | dict.fromkeys("il.,:;[]!'", 0.28)
    | dict.fromkeys("mMW%#…→∞—", 1.03)
)
_CAPITAL = 0.8
# A spelling may break after a space, a comma or a hyphen, and before a bracket.
_PIECE = re.compile(r"[(-]*[^ ,(-]+[ ,-]*|.")
_LONGEST_WORD = 20.0


def greek(name: str) -> str:
    """Write a parameter's name with its Greek letter, if it is called after one.

    Examples
    --------
    >>> greek("lam"), greek("wear.alpha2"), greek("mu[Intercept]"), greek("shape")
    ('λ', 'wear.α₂', 'μ[Intercept]', 'shape')
    """

    def letter(match: re.Match[str]) -> str:
        return _GREEK.get(match[1], "λ") + "".join(_SUBSCRIPTS[int(digit)] for digit in match[2])

    return _PARAMETER.sub(letter, name)


def proper_name(method: str) -> str:
    """Write a method or a kind of interval as prose does: ``mle`` is MLE, and ``wald`` Wald."""
    return _PROPER_NAMES.get(method, method)


def escaped(text: str) -> str:
    """Write text on one line so that LaTeX prints each of its signs."""
    line = "".join(sign for sign in " ".join(text.split()) if sign.isprintable())
    line = re.sub(r"(?<!\S)~(?!\S)", "∼", line)  # as in a prior or a regression's formula
    line = re.sub("-(?=-)", "-{}", unicodedata.normalize("NFC", line).translate(_ESCAPES))
    # After a line's \\, LaTeX would take either sign for an argument.
    return f"{{}}{line}" if line.startswith(("[", "*")) else line


def width(text: str) -> float:
    """Estimate the width of text, in ems."""
    return sum(_WIDTHS.get(sign, _CAPITAL) for sign in text)


def wrapped(text: str, room: float) -> list[str]:
    """Break text into lines of at most ``room`` ems, inside a word only if it must."""
    lines = [""]
    for piece in _PIECE.findall(" ".join(text.split())):
        for part in piece if width(piece.rstrip()) > room else [piece]:
            if lines[-1] and width((lines[-1] + part).rstrip()) > room:
                lines.append("")
            lines[-1] += part
    return [line.strip() for line in lines]


def paragraph(text: str) -> str:
    """Write running text, in which a long spelling may break over lines."""
    words = (map(escaped, wrapped(word, _LONGEST_WORD)) for word in text.split())
    return " ".join(map(r"\allowbreak{}".join, words))

"""Any text in the LaTeX that pdflatex sets without a package, and about how wide it comes out."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from anyascii import anyascii

#: Sets its first argument if the document has a font for it, and otherwise its second.
FALLBACK = (
    r"\providecommand*\barsimchar[2]{\ifdefined\Umathchar\iffontchar\font`#1 #1\else#2\fi"
    r"\else\ifcsname u8:\detokenize{#1}\endcsname#1\else#2\fi\fi}"
)


def _pairs(listing: str) -> dict[str, str]:
    return {entry[0]: entry[1:] for entry in listing.split()}


_GREEK = _pairs(
    r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota "
    r"κ\kappa λ\lambda μ\mu µ\mu ν\nu ξ\xi οo π\pi ρ\rho ς\varsigma σ\sigma τ\tau υ\upsilon φ\phi "
    r"ϕ\phi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta ∆\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma "
    r"Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega"
) | {
    greek: rf"\mathrm{{{latin}}}"
    for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
}
_MATH = _GREEK | _pairs(
    r"±\pm ∓\mp −- ×\times ÷\div ·\cdot ⋅\cdot ∙\cdot ∗\ast ≤\le ⩽\le ≦\le ≥\ge ⩾\ge ≧\ge ≠\ne "
    r"≈\approx ∼\sim ≃\simeq ≡\equiv ≪\ll ≫\gg ∝\propto ∞\infty √\surd ∑\Sigma ∂\partial ∇\nabla "
    r"∈\in ∉\notin ⊂\subset ⊆\subseteq ∩\cap ∪\cup ∅\emptyset ∧\wedge ∨\vee ¬\neg ⊥\perp ‖\| "
    r"→\rightarrow ←\leftarrow ↔\leftrightarrow ↑\uparrow ↓\downarrow ⇒\Rightarrow ℓ\ell °^\circ "
    r"′' ″'' ⟨\langle ⟩\rangle •\bullet †\dagger ‡\ddagger"
)
_TEXT = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # After \\, these would be read as its argument.
    **_pairs(
        r"\\textbackslash{} ~\textasciitilde{} ^\textasciicircum{} <\textless{} >\textgreater{} "
        r'|\textbar{} `\`{} "\texttt{\char34} ẞSS ‐- ‑- ‒– ⁄/ ∕/'
    ),
    # LaTeX itself knows these.
    **{char: char for char in "–—‘’“”…§¶©®™£¥€¢‰‱¡¿ßæÆœŒøØłŁı"},
    # These too, but its default font lacks them.
    **{char: rf"{{\fontencoding{{T1}}\selectfont {char}}}" for char in "ąĄęĘįĮǫǪųŲðÐþÞđĐŋŊ«»‹›„‚˛"},
}
#: The command of each combining accent in text, and over a Greek letter.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0305": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", ""),
    "\u030c": ("v", "check"),
    "\u0323": ("d", ""),
    "\u0326": ("textcommabelow", ""),
    "\u0327": ("c", ""),
    "\u0331": ("b", ""),
}
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_LETTER = re.compile(".[\u0300-\u036f]*", re.DOTALL)
#: A negative number, whose hyphen is to be a minus; or a word.
_PIECE = re.compile(r"((?<![^ (\[=])-[0-9]*\.?[0-9]+(?![^ )\],;%]))|([^ ]+?(?=(?<=[(\[=])-| |$))")
#: In em, at least as wide as in Computer Modern. Any other letter or sign has 1.
_WIDTHS = {
    char: width
    for width, chars in {
        0.28: "il.,:;'![]|·",
        0.34: " fj-",
        0.4: "rstI()",
        0.45: "cez",
        0.5: "0123456789ag*/?$–†",
        0.56: "odhknquvxyJS",
        0.59: "bp",
        0.79: "wABCDEFGHKLNOPQRTUVXYZ±+=<>−&_" + "".join(filter(str.islower, _GREEK)),
        0.84: "m%#",
        1.2: "ẞW©®‰",
        1.6: "…‱",
    }.items()
    for char in chars
}
_CONTROL = {"Cc": " ", "Zs": " ", "Zl": " ", "Zp": " ", "Cf": "", "Cs": "\ufffd"}


def escape(text: str, room: float) -> str:
    """A word that is wider than `room`, in em, may break anywhere."""

    def piece(found: re.Match[str]) -> str:
        if found[1] and width(found[1]) <= room:
            return f"${found[1]}$"
        joint = r"\hspace{0pt plus 1pt}" if width(found[0]) > room else ""
        # TeX would join two hyphens into a dash.
        letters = (_set(letter)[0] for letter in _LETTER.findall(found[0]))
        return joint.join(letters).replace("--", "-{}-").replace("--", "-{}-")

    return _PIECE.sub(piece, _visible(text))


def width(text: str) -> float:
    """In em."""
    minus_signs = len(re.findall(r"(?<![^ (\[=])-[0-9.]", text))
    letters = sum(_set(letter)[1] for letter in _LETTER.findall(_visible(text)))
    return letters + minus_signs * (_WIDTHS["−"] - _WIDTHS["-"])


def unsettable(text: str) -> Iterator[str]:
    """The characters that get a stand-in, unless the document has a font for them."""
    return (one for one in _LETTER.findall(_visible(text)) if r"\barsimchar" in _set(one)[0])


def _visible(text: str) -> str:
    kept = "".join(_CONTROL.get(unicodedata.category(char), char) for char in text)
    return unicodedata.normalize("NFC", kept).strip()


@cache
def _set(letter: str) -> tuple[str, float]:
    """The LaTeX of a character with its accents, and its width."""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    size = _WIDTHS.get(base, 1.0)
    if letter in _TEXT or letter in _MATH:
        return _TEXT.get(letter) or f"${_MATH[letter]}$", _WIDTHS.get(letter, max(size, 1.0))
    if letter.isascii():
        return letter, size
    if len(accents) == 1 and accents[0] in _ACCENTS:
        in_text, in_math = _ACCENTS[accents[0]]
        if base in _GREEK and in_math:
            return rf"$\{in_math}{{{_GREEK[base]}}}$", size
        if base.isascii() and base.isalpha():
            is_above = unicodedata.combining(accents[0]) == 230
            bare = r"\i" if base == "i" and is_above else base
            return rf"\{in_text}{{{bare}}}", max(size, 0.5)
    # Such as a superscript, a ligature, ℃ or ½.
    if (plain := unicodedata.normalize("NFKC", letter[0])) != letter[0] and plain[0] != " ":
        latex, size = _joined(plain + letter[1:])
        script = _SCRIPTS.get(unicodedata.decomposition(letter[0]).partition(" ")[0])
        # Without the space, 1½ would be 11/2.
        return (f"{script}{{{latex}}}" if script else r"\," * ("⁄" in plain) + latex), size + 0.2
    parts = [_with_stand_in(char) for char in letter]
    return "".join(latex for latex, _ in parts), sum(size for _, size in parts)


def _joined(text: str) -> tuple[str, float]:
    parts = list(map(_set, _LETTER.findall(text)))
    return "".join(latex for latex, _ in parts), sum(size for _, size in parts)


def _with_stand_in(char: str) -> tuple[str, float]:
    """A letter is spelt in Latin ones. A sign gets its code, since a like one may mislead."""
    if char.isascii() or char in _TEXT or char in _MATH:
        return _set(char)
    latex, size = _joined((char.isalpha() and anyascii(char)) or f"[U+{ord(char):04X}]")
    return rf"\barsimchar{{{char}}}{{{latex}}}", max(size, 1.0)

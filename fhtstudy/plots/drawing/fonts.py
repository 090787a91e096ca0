"""Names in scripts that Matplotlib's own font lacks."""

from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text

from fhtstudy.model.wording import warn_caller


def choose_fonts(texts: Iterable[Text]) -> None:
    """Give each text a font that has its characters, or else spell those out and warn."""
    lacking: dict[str, None] = {}
    for text in texts:
        unusual = frozenset(letter for letter in text.get_text() if not letter.isascii())
        if not unusual:
            continue
        missing = unusual - _letters_in(font_manager.findfont(text.get_fontproperties()), unusual)
        if not missing:
            continue
        if family := _family_with(missing):
            # In front, since a text with mathematics in it uses only the first family.
            text.set_fontfamily([family, *text.get_fontfamily()])
        else:
            lacking |= dict.fromkeys(letter for letter in text.get_text() if letter in missing)
            codes = {ord(letter): f"<U+{ord(letter):04X}>" for letter in missing}
            text.set_text(text.get_text().translate(codes))
    if lacking:
        warn_caller(
            f"no font that Matplotlib knows has the characters {''.join(lacking)}, so the figure "
            "shows their code points: choose another name, or install a font that has them (such "
            "as Noto Sans CJK) and delete Matplotlib's font cache."
        )


@cache
def _letters_in(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        # Matplotlib's list may name a font that has since been removed.
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


def _family_with(letters: frozenset[str]) -> str | None:
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name))
    for font in fonts:
        regular = font.style == "normal" and font.weight in (400, "normal", "regular")
        # The last resort has a box for every character.
        is_real = not font.name.replace(" ", "").lstrip(".").startswith("LastResort")
        if regular and is_real and _letters_in(font.fname, letters) == letters:
            return font.name
    return None

"""`backcloth presets`: list the presets, or print one to start a settings file from."""

from backcloth.errors import UserError, nearest
from backcloth.settings.files import presets
from codec_ext.format import CODERS


def show(name: str | None) -> int:
    texts = presets()
    if name is None:
        for title, of_coder in (("Lines", False), ("Coders", True)):
            print(f"{title}:")
            for preset, text in texts.items():
                if (preset in CODERS) == of_coder:
                    print(f"  {preset:<11}{_summary(text)}")
        print("\nUse one with --config NAME. 'backcloth presets NAME' prints it.")
    elif name.lower() in texts:
        print(texts[name.lower()], end="")
    else:
        raise UserError(f"there is no preset {name!r}; did you mean {nearest(name, texts)!r}?")
    return 0


def _summary(text: str) -> str:
    """A preset's first line is a comment that says what it is for."""
    return text.partition("\n")[0].lstrip("# ")

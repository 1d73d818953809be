"""Passwords and tokens: from the file, the environment, or a file of their own."""

from pathlib import Path

from pydantic import SecretStr


def secret_text(value: SecretStr | None, file: Path | None) -> str | None:
    """The secret given as `x` or as `x_file`. Raises ValueError, as a validator does."""
    if file is None:
        return value.get_secret_value() if value else None
    if value:
        raise ValueError("a secret is given both directly and as a file. Remove one.")
    try:
        return file.read_text(encoding="utf-8-sig").strip()
    except OSError as error:
        raise ValueError(f"{file} cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise ValueError(f"{file} is not UTF-8 text. Save it as UTF-8.") from None

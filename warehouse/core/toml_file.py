"""Reading settings files that people edit by hand."""

import codecs
import datetime as dt
import math
import re
import tomllib
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn

from .dates import parse_moment
from .errors import SpreadskillError, suggest

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def read_text(path: Path) -> str:
    """In UTF-8, or in the encoding that its byte-order mark names."""
    try:
        raw = path.read_bytes()
        text = raw.decode(next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8-sig"))
    except FileNotFoundError:
        raise SpreadskillError(f"{path}: there is no such file. Check the path.") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise SpreadskillError(f"{path}: line {line} is not UTF-8 text. Save it again as UTF-8.") from None
    if "\0" in text:
        raise SpreadskillError(f"{path}: this is not UTF-8 text. Save it again as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _cure(text: str, error: str) -> str:
    """It never quotes the line, which may hold a password."""
    place = re.search(r"line (\d+), column (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "twice" in error or "overwrite" in error:
        return "A heading or a key may be written only once, so join the two."
    if "\\" in line:
        return "Write a path with / between its folders, or put it in 'single quotes'."
    if place and not (sign := line[int(place[2]) - 1 :][:1]).isascii():
        if sign.isalpha():
            return "A name with letters beyond a to z goes in straight quotes."
        name = unicodedata.name(sign, "special character").lower()
        return f"That is a {name}. Type the line again with plain spaces, hyphens and straight quotes."
    return "Mend that line; text goes in straight quotes, and numbers take a decimal point."


class Section:
    """A table of a TOML file, whose getters check types and whose errors name the file and the key."""

    def __init__(self, path: Path, content: dict[str, Any], where: str = "") -> None:
        self.path, self.content, self.where = path, content, where

    @classmethod
    def read(cls, path: Path) -> "Section":
        text = read_text(path)
        try:
            return cls(path, tomllib.loads(text))
        except (ValueError, RecursionError) as error:
            raise SpreadskillError(f"{path}: this is not valid TOML: {error}. {_cure(text, str(error))}") from None

    def fail(self, key: str | None, problem: str) -> NoReturn:
        raise SpreadskillError(f"{self.path}: {self._place(key) or 'the file'} {problem}")

    def _place(self, key: str | None) -> str:
        return ".".join(part for part in (self.where, key) if part)

    def allow(self, keys: Collection[str], hint: str = "") -> "Section":
        for key in self.content:
            if key not in keys:
                self.fail(key, f"is not a setting. {suggest(key, keys)}{hint}")
        return self

    def get(self, key: str, kind: type | tuple[type, ...], example: str, default: Any = None) -> Any:
        """The value at `key`, which must be of this kind, as `example` shows."""
        if key not in self.content:
            return default
        value = self.content[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            self.fail(key, f"is {value!r}. Write it like {key} = {example}.")
        return value

    def require(self, key: str, kind: type | tuple[type, ...], example: str) -> Any:
        if key not in self.content:
            self.fail(None, f"needs the setting {key!r}. Add a line like {key} = {example}.")
        return self.get(key, kind, example)

    def section(self, key: str) -> "Section":
        if isinstance(self.content.get(key), list) and not self.where:
            self.fail(key, f"heads one group of settings. Write [{key}] on a line, in single brackets.")
        return Section(self.path, self.get(key, dict, "{ name = value }", {}), self._place(key))

    def number(self, key: str, example: str) -> float:
        return self._finite(key, self.require(key, (int, float), example), example)

    def numbers(self, key: str, example: str, count: int | None = None) -> tuple[float, ...]:
        values = self.require(key, list, example)
        if not values or count not in (None, len(values)):
            self.fail(key, f"is {values!r}. Write it like {key} = {example}.")
        return tuple(self._finite(key, value, example) for value in values)

    def _finite(self, key: str, value: Any, example: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not -math.inf < value < math.inf:
            self.fail(key, f"holds {value!r}, which is no number. Write it like {key} = {example}.")
        if abs(value) > 1e30:
            self.fail(key, f"holds a number that is too large. Write it like {key} = {example}.")
        return float(value)

    def texts(self, key: str, example: str) -> tuple[str, ...]:
        """A list of texts, or one text."""
        values = self.require(key, (list, str), example)
        values = [values] if isinstance(values, str) else values
        if not values or not all(isinstance(value, str) for value in values):
            self.fail(key, f"is {values!r}. Write it like {key} = {example}.")
        return tuple(values)

    def moment(self, key: str, end: bool = False) -> dt.datetime:
        value = self.require(key, (dt.date, str), "2020-12-01")
        try:
            return parse_moment(value, end)
        except ValueError:
            self.fail(key, f"is {value!r}. Write the date year first, like {key} = 2020-12-01.")

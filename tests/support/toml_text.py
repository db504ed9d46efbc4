"""Random and damaged TOML, for the property tests of settings files."""

import codecs
import json
from functools import cache

from hypothesis import strategies as st

_SCALARS = "0 1 -1 5 0.9 400 1e400 nan -inf true 2020-12-01 0001-01-01T00:00:00+05:00 12:00:00 " + "9" * 400
_TEXTS = ["", " ", "t2m", "land", "debias", "pool", "smooth", "2020-12-01", "1991-2020", "a=b", "~x", "{", "\0", "é/*"]

# Ways to save the same settings.
SAVED_AS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
}


@cache
def toml_values(keys):
    def table(values):
        return "{" + ", ".join(f"{key} = {value}" for key, value in values.items()) + "}"

    return st.recursive(
        st.sampled_from([*_SCALARS.split(), *map(json.dumps, _TEXTS)]),
        lambda inner: (
            st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
            | st.dictionaries(st.sampled_from(keys), inner, max_size=3).map(table)
        ),
        max_leaves=4,
    )


@st.composite
def altered(draw, text):
    """A valid file with one line's value replaced, one line dropped, or some bytes overwritten."""
    lines = text.splitlines()
    keys = tuple(sorted({line.split(" = ")[0] for line in lines if " = " in line}))
    index = draw(st.sampled_from([i for i, line in enumerate(lines) if line]))
    change = draw(st.sampled_from(["value", "value", "value", "drop", "bytes"]))
    if change == "bytes":
        start = draw(st.integers(0, len(text)))
        return text.encode()[:start] + draw(st.binary(max_size=4)) + text.encode()[start + draw(st.integers(0, 4)) :]
    key = lines[index].split(" = ")[0].strip("[]")
    lines[index] = f"{key} = {draw(toml_values(keys))}" if change == "value" else ""
    return "\n".join(lines).encode()

from hypothesis import strategies as st

_DEBRIS = [
    "",
    "\n",
    " ",
    ",",
    ";",
    ".",
    "-",
    "0",
    "9" * 30,
    "e999",
    "nan",
    "!",
    "#",
    "[",
    "]",
    '"',
    "<",
    "=",
    "{",
    "\0",
    "é",
    "²",
]


@st.composite
def mangled(draw, original):
    """A few pieces cut out, replaced or repeated; sometimes the end is missing."""
    data = original if isinstance(original, bytes) else original.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 1, 3, 20, len(data)]))
        data = (
            data[:start]
            + draw(st.sampled_from([*(text.encode() for text in _DEBRIS), b"\xff", data[start:end] * 2]))
            + data[end:]
        )
    return data

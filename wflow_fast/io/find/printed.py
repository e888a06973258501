"""Tables that were printed for the eye, turned into delimited text with the same lines."""

import re

import numpy as np

from wflow_fast.io.find.source import File

CUT = "\x1f"  # the separator that `cut_at_rule` puts in

_TOP = 2**14  # bytes, in which the style of a table shows
_COLOUR = re.compile(rb"\x1b\[[0-9;]*m")
_BOXED = re.compile(rb"^ *\xe2[\x94\x95]", re.MULTILINE)
_BOX = dict.fromkeys(range(0x2500, 0x2580), "-") | str.maketrans("│┃║┆", "||||")
_RULE = re.compile(rb"(?<=[^\n]\n)(?=.*[-=]{2}) *[-=]+(?: +[-=]+)+ *$", re.MULTILINE)


def without_boxes(file: File) -> File:
    """`file` without colours, and with bars and dashes for the lines drawn around cells."""
    top = file.data[:_TOP]
    if _COLOUR.search(top):
        file = file._replace(data=_COLOUR.sub(b"", file.data))
        top = file.data[:_TOP]
    if top.isascii() or not _BOXED.search(top):
        return file
    return file._replace(data=file.data.decode().translate(_BOX).encode())


def cut_at_rule(file: File) -> File | None:
    """`file` with `CUT` between its columns, if a rule of dashes under the header shows them.

    Cells may then be empty or hold spaces, as in the output of Slurm's commands.
    """
    rule = _RULE.search(file.data, 0, _TOP)
    if rule is None:
        return None
    gaps = [gap.start() for gap in re.finditer(rb"(?<=[-=]) +[-=]", rule[0])]
    header = file.data.count(b"\n", 0, rule.start()) - 1
    # C pads cells to a number of bytes, and most other languages to one of characters.
    for encoding, unit in (("utf-8", "u1"), ("utf-32-le", "<u4"))[: 2 - file.data.isascii()]:
        text = np.frombuffer(file.data.decode().encode(encoding), unit).copy()
        breaks = np.flatnonzero(text == ord("\n"))
        starts, ends = np.append(0, breaks + 1)[header:-1], breaks[header:]
        fits = np.ones(len(starts), bool)
        for gap in gaps:
            fits &= (starts + gap >= ends) | (text.take(starts + gap, mode="clip") == ord(" "))
        if fits[: np.argmax(np.append(starts == ends, True))].all():  # up to a blank line
            for gap in gaps:
                text[(starts + gap)[fits & (starts + gap < ends)]] = ord(CUT)
            return file._replace(data=text.tobytes().decode(encoding).encode())
    return None

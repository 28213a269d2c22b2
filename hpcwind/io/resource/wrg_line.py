"""One node's line of a WRG or RSF file.

The format has fixed widths, but its writers bend them. A full field runs into the next, so splitting on
blanks fails; and a height of 100 m or a long name moves the later columns, so counting from the left fails.
The sectors end the line, so they are found from the right.
"""

from typing import NamedTuple

import numpy as np

from hpcwind.base.arrays import Floats

SECTOR_WIDTH = 13
_FIELDS = slice(0, 4), slice(4, 8), slice(8, 13)  # of a sector: frequency × 1000, A × 10 and k × 100
_UNITS = 1000, 10, 100
_NAME_WIDTH = 10
_HEAD_WIDTH = 62  # the head is from x to the number of sectors
_LONGEST_NAME = 50
_MOST_WORDS_OF_A_NAME = 9


class Node(NamedTuple):
    """What a line says. Its sectors are still text, since most lines are far from the site."""

    x: float
    y: float
    height_m: float
    sector_count: int
    sectors: str | list[str]  # in fixed widths, or a word for each number
    x_column: int | None = None  # where x begins, if it has its fixed width


def place_like(node: Node, line: str) -> tuple[float, float] | None:
    """x and y of a line that is laid out as the node's was, which is far quicker than `read_node`."""
    if isinstance(node.sectors, list):
        head = _head_before_sectors(line.split(), node.sector_count)
        return head[:2] if head else None
    if (x := node.x_column) is None or " " in (line[x + 9], line[x + 19]):
        return None
    try:
        return float(line[x : x + 10]), float(line[x + 10 : x + 20])
    except ValueError:
        return None


def node_like(node: Node, line: str, place: tuple[float, float]) -> Node | None:
    """The node of a line whose `place_like` this one's is known, if the two have the same usual widths."""
    x = node.x_column
    if x != _NAME_WIDTH or len(line.rstrip()) != x + _HEAD_WIDTH + len(node.sectors):
        return None
    start = x + _HEAD_WIDTH
    if " " in (line[x + 27], line[x + 32]) or line[start - 3 : start].lstrip() != str(node.sector_count):
        return None
    try:
        height_m = float(line[x + 28 : x + 33])
    except ValueError:
        return None
    sectors = line[start : start + len(node.sectors)]
    return Node(*place, height_m=height_m, sector_count=node.sector_count, sectors=sectors, x_column=x)


def read_node(line: str) -> Node | None:
    """None if the line is in no known dialect."""
    if node := _by_widths(line) or _by_words(line):
        return node
    if "," not in line and ";" not in line:
        return None
    with_points = line.replace(",", ".")
    return (
        _by_widths(with_points)
        or _by_words(with_points.replace(";", " "))
        or _by_words(line.replace(",", " "))
    )


def _by_widths(line: str) -> Node | None:
    most = (len(line) - _HEAD_WIDTH) // SECTOR_WIDTH
    for count in range(most, max(most - _LONGEST_NAME // SECTOR_WIDTH - 1, 0), -1):
        start = len(line) - SECTOR_WIDTH * count
        if line[start - 3 : start].lstrip() != str(count):
            continue
        for x in (start - _HEAD_WIDTH, start - _HEAD_WIDTH - 1):  # the second, if the height is one wider
            east = line[x : x + 10]
            north = line[x + 10 : x + 20]
            ground = line[x + 20 : x + 28]
            height = line[x + 28 : start - 29]
            # A number ends where its field does.
            if " " in (east[-1:], north[-1:], ground[-1:], height[-1:]) or _is_cut(line, x):
                continue
            try:
                float(ground)
                return Node(
                    x=float(east),
                    y=float(north),
                    height_m=float(height),
                    sector_count=count,
                    sectors=line[start:],
                    x_column=x,
                )
            except ValueError:
                continue
        if line[start - 4] == " " and (head := _head(line[: start - 3].split())):
            return Node(*head, sector_count=count, sectors=line[start:])
    return None


def _is_cut(line: str, start: int) -> bool:
    """Whether a field from `start` would cut a number in two. A name of the usual width may end in one."""
    return start < 0 or (
        start not in (0, _NAME_WIDTH) and line[start] != " " and line[start - 1] in "-0123456789"
    )


def _by_words(line: str) -> Node | None:
    words = line.split()
    most = (len(words) - 8) // 3
    for count in range(most, max(most - _MOST_WORDS_OF_A_NAME // 3 - 1, 0), -1):
        if head := _head_before_sectors(words, count):
            return Node(*head, sector_count=count, sectors=words[-3 * count :])
    return None


def _head_before_sectors(words: list[str], count: int) -> tuple[float, float, float] | None:
    """None unless the words end with this number and so many sectors."""
    at = len(words) - 3 * count - 1
    return _head(words[:at]) if at >= 0 and words[at] == str(count) else None


def _head(words: list[str]) -> tuple[float, float, float] | None:
    """x, y and the height, from the words that end with x, y, ground, height, A, k and power."""
    try:
        x, y, _, height = map(float, words[-7:-3])
    except ValueError:
        return None
    return x, y, height


def sector_values(nodes: list[Node]) -> Floats:
    """[node, sector, (frequency, A, k)] of nodes with equally many sectors. Raises ValueError."""
    count = nodes[0].sector_count
    texts = [node.sectors for node in nodes]
    if len(in_widths := [text for text in texts if isinstance(text, str)]) == len(texts):
        letters = np.frombuffer("".join(in_widths).encode("ascii", "replace"), np.uint8)
        if (values := _whole_numbers(letters.reshape(-1, SECTOR_WIDTH))) is not None:
            return values.reshape(len(nodes), count, 3) / _UNITS
    return np.array([_numbers(text) for text in texts]).reshape(len(nodes), count, 3) / _UNITS


def _whole_numbers(letters: np.ndarray) -> Floats | None:
    """[sector, field], all at once. None unless each field is digits with only blanks before them."""
    digits = letters - np.uint8(ord("0"))
    is_blank = letters == ord(" ")
    is_digit = digits < 10
    numbers = np.zeros((len(letters), 3), np.int32)
    if not (is_digit | is_blank).all():
        return None
    digits *= is_digit
    for index, field in enumerate(_FIELDS):
        for column in range(field.start, field.stop):
            is_last = column == field.stop - 1
            if (is_blank[:, column] if is_last else is_digit[:, column] & is_blank[:, column + 1]).any():
                return None
            numbers[:, index] = 10 * numbers[:, index] + digits[:, column]
    return numbers.astype(float)


def _numbers(sectors: str | list[str]) -> list[float]:
    if isinstance(sectors, str):
        each = (sectors[start : start + SECTOR_WIDTH] for start in range(0, len(sectors), SECTOR_WIDTH))
        sectors = [sector[field] for sector in each for field in _FIELDS]
    return list(map(float, sectors))

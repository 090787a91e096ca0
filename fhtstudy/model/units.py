"""What a number can measure, and so how it converts to physical units."""

from typing import NamedTuple


class Unit(NamedTuple):
    """Powers of the scales of time and length. A power may be the name of a coordinate."""

    time: int | str = 0
    length: int = 0
    # How the stored number is scaled, in words.
    scale: str = ""


UNITS = {
    "1": Unit(),
    "time": Unit(time=1, scale="in units of l^(2s) / D_s"),
    "t0": Unit(time=1, scale="in units of t0"),
    "time^2": Unit(time=2, scale="in units of (l^(2s) / D_s)^2"),
    "time^order": Unit(time="order", scale="in units of (l^(2s) / D_s)^order"),
    "1/time": Unit(time=-1, scale="in units of D_s / l^(2s)"),
    "length": Unit(length=1, scale="in units of l, half the period"),
    "length/time": Unit(time=-1, length=1, scale="in units of D_s / l^(2s - 1)"),
    "length^2/time": Unit(time=-1, length=2, scale="in units of D_s / l^(2s - 2)"),
}

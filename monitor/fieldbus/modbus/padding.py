"""Lengthens requests whose replies would look alike, so that a shifted reply does not fit."""

from collections.abc import Sequence

from monitor.fieldbus.modbus.plan import Block
from monitor.settings.bus import BusSettings

NEIGHBOURS = 3  # A shift by up to this many replies shows at once. More would cost wire time.
_ADDRESSES = 65536


def pad(blocks: Sequence[Block], bus: BusSettings, now_s: float) -> None:
    """Sets the padding of blocks whose replies can be mixed up, given in their order in a poll."""
    working = [block for block in blocks if not block.failing]
    choices = [_paddings(block, bus, now_s) for block in working]
    shapes: dict[int, bytes] = {}
    # Those that have no choice go first.
    for index in sorted(range(len(working)), key=lambda index: len(choices[index]) > 1):
        block = working[index]
        near = {shapes.get(other) for other in _neighbours(index, len(working))}
        options = {block.longer(padding).shape: padding for padding in reversed(choices[index])}
        free = sorted(padding for shape, padding in options.items() if shape not in near)
        if index == len(working) - 1:
            # One request that is like no other shows a longer shift too, before the poll ends.
            free.sort(key=lambda padding: block.longer(padding).shape in shapes.values())
        block.asked = block.longer(free[0] if free else 0)
        shapes[index] = block.asked.shape
    for index, block in enumerate(working):
        block.has_twin = shapes[index] in map(shapes.get, _neighbours(index, len(working)))
    for block in blocks:
        if block.failing:
            block.drop_padding()


def _neighbours(index: int, count: int) -> set[int]:
    return {(index + step) % count for step in range(-NEIGHBOURS, NEIGHBOURS + 1)} - {index}


def _paddings(block: Block, bus: BusSettings, now_s: float) -> range:
    if now_s < block.unpadded_until_s:
        return range(1)
    _, _, address, length = block.request
    most = min(bus.max_gap, bus.max_registers - length, _ADDRESSES - address - length, 16)
    # Many meters give a float only whole.
    return range(0, max(most, 0) + 1, min(block.points[-1].signal.words, 2))

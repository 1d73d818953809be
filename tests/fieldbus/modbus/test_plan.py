from hypothesis import given
from hypothesis import strategies as st

from monitor.fieldbus.modbus.plan import Block, group
from tests.support.polling import point

TYPES = ("int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64")


@given(
    st.lists(st.tuples(st.integers(1, 2), st.integers(0, 300), st.sampled_from(TYPES))),
    st.integers(4, 125),
    st.integers(0, 30),
)
def test_requests_and_their_halves_hold_every_value_whole(places, max_registers, max_gap):
    points = [point(address=at, unit=unit, type=value_type) for unit, at, value_type in places]
    groups = group(points, max_registers, max_gap)
    assert sum(map(len, groups)) == len(points)
    blocks = [Block.over(neighbours, 0, 0) for neighbours in groups]
    for block in blocks:
        unit, _, address, length = block.request
        assert length <= max_registers
        assert all(
            p.unit == unit and address <= p.address < p.end <= address + length
            for p in block.points
        )
        for half in block.halves():
            assert all(half.byte_of(p) == block.byte_of(p) for p in half.points)
            blocks.append(half)

import contextlib
import zlib
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from msgspec import msgpack

from monitor import history
from monitor.history import Batch, NewerPayloadError, PayloadError, Samples
from tests.support.stores import alarm


def samples(values, gearboxes=None, first_ms=10**12):
    fields, rows, count = values.shape
    return Samples(
        first_ms + 1000 * np.arange(rows),
        gearboxes or tuple(f"g{slot}" for slot in range(count)),
        tuple(f"f{index}" for index in range(fields)),
        (3,) * fields,
        values,
    )


GOOD = history.encode("id-1", Batch([samples(np.ones((2, 3, 2)))], [alarm()]))
BODY = zlib.decompress(GOOD.partition(b"\n")[2])


def payload(raw):
    return history.label("id-1", zlib.compress(raw))


def with_block(**changed):
    block = msgpack.decode(BODY)["samples"][0]
    return payload(msgpack.encode({"samples": [block | changed]}))


numbers = st.floats(-1e12, 1e12) | st.just(np.nan)


@given(arrays(np.float64, array_shapes(min_dims=3, max_dims=3), elements=numbers))
def test_rounded_values_come_back_exactly(values):
    values = values.round(3)
    name, batch = history.decode(history.encode("x", Batch([samples(values)], [alarm()])))
    assert (name, list(batch.alarms)) == ("x", [alarm()])
    np.testing.assert_array_equal(batch.samples[0].values, values)
    np.testing.assert_array_equal(batch.samples[0].time_ms, samples(values).time_ms)


def test_what_no_integer_holds_becomes_unknown():
    values = np.array([np.inf, 1.5, -1e308, 0.0]).reshape(1, 4, 1)
    _, batch = history.decode(history.encode("x", Batch([samples(values)])))
    np.testing.assert_array_equal(batch.samples[0].values.ravel(), [np.nan, 1.5, np.nan, 0.0])


def test_merging_joins_only_blocks_of_the_same_gearboxes():
    blocks = [samples(np.ones((1, 2, 1)), (name,)) for name in "aab"]
    merged = history.merge(Batch([block]) for block in blocks)
    assert [(b.gearboxes, len(b.time_ms)) for b in merged.samples] == [(("a",), 4), (("b",), 2)]


def test_a_later_release_may_add_keys():
    assert history.decode(with_block(quality=[1, 2]))[1].count == 6


def test_a_newer_format_is_told_from_junk():
    with pytest.raises(NewerPayloadError, match="Upgrade"):
        history.decode(b"GMH\x02" + GOOD[4:])


REFUSED = {
    "not a history": b'{"oil_temp_c": 1}',
    "larger than": GOOD + bytes(history.MAX_PAYLOAD_BYTES),
    "unpacks past": payload(bytes(history.MAX_UNPACKED_BYTES + 1)),
    "cut short": GOOD[:-3],
    "nested": payload(b"\x81\xa1x" + b"\x91" * 200_000 + b"\xc0"),
    "values": with_block(rows=history.MAX_VALUES),
    "differ in length": with_block(values=b"\x01"),
    "malformed": with_block(gearboxes=["a,b=1 x", "c"]),
    "twice": with_block(fields=["f", "f"]),
    "years": with_block(time_ms=b"\x01\x00\x00"),
    "zone": history.encode("x", Batch(alarms=[alarm(time=datetime.fromisoformat("2026-01-01"))])),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_bad_payloads_are_refused(reason):
    with pytest.raises(PayloadError, match=reason):
        history.decode(REFUSED[reason])


@given(st.lists(st.tuples(st.integers(0, len(BODY) - 1), st.integers(0, 255)), max_size=4))
def test_changed_bytes_give_a_batch_or_a_refusal(changes):
    body = bytearray(BODY)
    for index, byte in changes:
        body[index] = byte
    with contextlib.suppress(PayloadError):
        for block in history.decode(payload(body))[1].samples:
            assert not np.isinf(block.values).any()

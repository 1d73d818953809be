import numpy as np

from monitor.fieldbus.modbus.image import Image
from monitor.settings.bus import BusSettings
from tests.support.polling import point


def test_each_bus_has_its_own_age_limit_and_a_failed_read_keeps_its_reason():
    points = [point(unit=unit, type="int16") for unit in (1, 2)]
    image = Image([(BusSettings(name=name, url="tcp://plc"), points) for name in ("slow", "fast")])
    for blocks in image.blocks:
        for block in blocks:
            image.store(block, bytes(2), now_s=10.0)
    image.fail(image.blocks[1][1].span, "refused", offline=False)
    image.expire([5.0, 15.0])
    assert image.read_s.tolist() == [10.0, 10.0, -np.inf, -np.inf]
    assert image.offline[2:].tolist() == [True, False]
    assert image.reasons[2:].tolist() == [
        'bus "fast" is held up by devices that do not answer',
        "refused",
    ]

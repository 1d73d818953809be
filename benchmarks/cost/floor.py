"""The floor: bare pymodbus reads once a second. Arguments: gearboxes per port, as PORT:COUNT."""

import asyncio
import sys
import time

import uvloop
from pymodbus.client import AsyncModbusTcpClient


async def read_bus(port, units):
    async with AsyncModbusTcpClient("127.0.0.1", port=port) as client:
        while True:
            for unit in range(1, units + 1):
                await client.read_holding_registers(0, count=5, device_id=unit)
            await asyncio.sleep(1 - time.monotonic() % 1)


async def main():
    await asyncio.gather(*(read_bus(*map(int, bus.split(":"))) for bus in sys.argv[1:]))


if __name__ == "__main__":
    uvloop.run(main())

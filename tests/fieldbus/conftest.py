import uvloop


def pytest_asyncio_loop_factories(config, item):
    """The daemon's loop: it treats a vanished serial port in its own way."""
    return {"uvloop": uvloop.new_event_loop}

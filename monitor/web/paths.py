"""Where each command is posted: one table for the server and its client."""

COMMAND_PATHS = {
    "ack": "/api/gearboxes/{gearbox}/alarms/{kind}/ack",
    "shelve": "/api/gearboxes/{gearbox}/alarms/{kind}/shelve",
    "unshelve": "/api/gearboxes/{gearbox}/alarms/{kind}/unshelve",
    "oil_change": "/api/gearboxes/{gearbox}/oil-change",
    "undo_oil_change": "/api/gearboxes/{gearbox}/oil-change/undo",
    "relearn": "/api/gearboxes/{gearbox}/relearn",
    "relearn_load": "/api/gearboxes/{gearbox}/relearn/load",
}
ACK_ALL_PATH = "/api/gearboxes/{gearbox}/alarms/ack"
ACK_INCIDENT_PATH = "/api/incidents/{incident}/ack"


def base_url(host: str, port: int) -> str:
    """Where this machine reaches a server that listens on `host`.

    >>> base_url("0.0.0.0", 8080), base_url("::", 80)
    ('http://127.0.0.1:8080', 'http://[::1]:80')
    """
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

"""gearmon: a condition monitor for industrial gearboxes. Its Python modules are not public."""


def version() -> str:
    from importlib import metadata

    return metadata.version("gearbox-monitor")

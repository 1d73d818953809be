"""`python -m monitor` is `gearmon`."""

from monitor.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

"""The running monitor: the only wiring, and the owner of the tasks and the clocks."""

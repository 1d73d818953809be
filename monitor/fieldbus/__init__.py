"""From registers on a wire to values in the core's units. It only ever reads."""

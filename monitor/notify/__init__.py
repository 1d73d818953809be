"""Messages to people about incidents and the monitor itself, through Apprise."""

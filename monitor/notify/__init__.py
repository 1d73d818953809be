"""Messages to people about alarms, through Apprise."""

"""What may be believed, and whether a gearbox runs. Live polls and replays both pass here."""

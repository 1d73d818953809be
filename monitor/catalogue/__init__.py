"""The makers' figures as data files, nameplate lookup, and what a gearbox takes from them."""

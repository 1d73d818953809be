"""Files and environment, turned into validated, frozen values."""

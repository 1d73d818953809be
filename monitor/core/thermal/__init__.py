"""Heat: the oil's temperature, the thermal rating, the cooler and the air."""

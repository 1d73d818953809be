"""The mechanical load: power, torque, speed, duty and rated life."""

"""The yardstick: the same work, timed on one core of this computer."""

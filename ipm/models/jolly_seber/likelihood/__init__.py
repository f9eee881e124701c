"""The probability of the sighting histories."""

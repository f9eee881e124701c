"""The probability of the sighting histories, worked out by look-ups in small tables.

`model.py` passes over every animal, year, sex and individual effect, which is easy to read but slow. Yet in most years
most animals are adults that share their rates, so nearly all of that work can be done once for all of them.

- `rates` turns the parameters into yearly chances of entry, survival, detection, ageing and recovery.
- `lives` lists, once before sampling, the few stretches of years for which each animal may have been alive.
- `tables` gives the probability of any such stretch as a sum of a few look-ups.
"""

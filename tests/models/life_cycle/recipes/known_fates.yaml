# A transmitter tells each year whether its animal is alive (1) or has died since the year before (D).
# When a transmitter fails, the rest of the row is dots.
name: known_fates
model:
  kind: life_cycle
  years: [2001, 2012]
  marks:
    first: {radio: alive}
    states:
      alive: {to: {alive: survival}, seen: 1, found: {D: 1}}
data:
  histories: {radio: radio.csv}
priors:
  survival: uniform(0, 1)

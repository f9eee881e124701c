# A female seen with her calf (C) is a mother. One seen alone (1) is resting, or is a mother whose calf was missed.
name: multievent
model:
  kind: life_cycle
  years: [2001, 2012]
  marks:
    first:
      photos:
        C: mother
        "1": {mother: share, resting: 1 - share}
    states:
      mother:
        to: {mother: survival * again, resting: survival * (1 - again)}
        seen: {C: p_mother * calf_seen, "1": p_mother * (1 - calf_seen)}
      resting:
        to: {mother: survival * calving, resting: survival * (1 - calving)}
        seen: p_resting
data:
  histories: {photos: photos.csv}
priors:
  survival: uniform(0, 1)
  again: uniform(0, 1)
  calving: uniform(0, 1)
  p_mother: uniform(0, 1)
  p_resting: uniform(0, 1)
  calf_seen: uniform(0, 1)
  share: uniform(0, 1)

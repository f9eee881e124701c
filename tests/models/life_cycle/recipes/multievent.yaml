# A female is seen with her calf (C), clearly alone (A), or too briefly to tell (U).
# Each state needs a code of its own. Without A, the data could not tell calving from a calf being missed.
name: multievent
model:
  kind: life_cycle
  years: [2001, 2012]
  marks:
    first:
      photos:
        C: mother
        A: resting
        U: {mother: share, resting: 1 - share}
    states:
      mother:
        to: {mother: survival * again, resting: survival * (1 - again)}
        seen: {C: p_mother * clear_mother, U: p_mother * (1 - clear_mother)}
      resting:
        to: {mother: survival * calving, resting: survival * (1 - calving)}
        seen: {A: p_resting * clear_resting, U: p_resting * (1 - clear_resting)}
data:
  histories: {photos: photos.csv}
priors:
  survival: uniform(0, 1)
  again: uniform(0, 1)
  calving: uniform(0, 1)
  p_mother: uniform(0, 1)
  p_resting: uniform(0, 1)
  clear_mother: uniform(0, 1)
  clear_resting: uniform(0, 1)
  share: uniform(0, 1)

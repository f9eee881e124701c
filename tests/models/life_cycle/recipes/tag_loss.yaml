# Each seal gets two tags, and the code is how many it still has. One that has lost both is never known again.
# The tags are taken to fall off independently. If they tend to go together, survival is still too low.
name: tag_loss
model:
  kind: life_cycle
  years: [2001, 2012]
  marks:
    first: {tags: {"2": two_tags}}
    states:
      two_tags:
        to: {two_tags: survival * (1 - loss)^2, one_tag: survival * 2 * loss * (1 - loss)}
        seen: {"2": p}
      one_tag:
        to: {one_tag: survival * (1 - loss)}
        seen: {"1": p}
data:
  histories: {tags: tags.csv}
priors:
  survival: uniform(0, 1)
  loss: uniform(0, 1)
  p: uniform(0, 1)

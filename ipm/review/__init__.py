"""The cautions that every model gets: reasons to doubt an answer although the sampler worked."""

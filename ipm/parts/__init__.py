"""The parts that models are made of. Each is written once, and imports no model.

The arithmetic takes plain arrays. The parts that read data or word results take what all models share, such as a table,
a section of the config, or a fit.
"""

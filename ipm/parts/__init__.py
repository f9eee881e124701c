"""The parts that models are made of. Each is written once, takes plain arrays, and knows no model."""

"""The run folder: how it is built, published, found and opened."""

"""Pieces that more than one model uses."""

"""Jolly–Seber abundance with known births (Pace et al. 2017; Linden 2025)."""

from ipm.models.jolly_seber.model import JollySeber

MODEL = JollySeber().joined()

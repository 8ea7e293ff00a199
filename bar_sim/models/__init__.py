"""Losses with their derivatives. A model knows its data and nothing of penalties."""

"""Holds the results of a shader to a reference."""

"""Turns the text of a shader file into top-level items, and reads the types of its functions."""

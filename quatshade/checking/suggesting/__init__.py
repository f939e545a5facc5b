"""Writes a drop-in replacement for a user's function, and shows by running both that it is safe to use.

Start with `replacement`. It observes the original's `behaviour`, and has `wrapper` write the text.
"""

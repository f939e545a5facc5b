"""Runs a user's own skinning shader, and serves the page in which they edit it."""

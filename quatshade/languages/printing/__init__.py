"""Holds the templates' syntax tree, and the code that the languages' printers share. Start at `syntax`."""

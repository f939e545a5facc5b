"""Holds the small tools that every part uses: files, outside programs, templates, and advice on installing."""

"""Tests an identified function in full, and writes its verdict, its worst error and an example in its finding."""

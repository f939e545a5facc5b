"""Converts reports to plain values that can be written as strict JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any


def _fields_for_json(record: Any) -> dict[str, Any]:
    """Return a dataclass's fields by name, without those that are declared with `metadata={"json": False}`."""
    return {field.name: getattr(record, field.name) for field in fields(record) if field.metadata.get("json", True)}


def as_json(value: Any) -> Any:
    """Convert a value to dicts, lists and scalars. NaN and infinity become None, since JSON has neither."""
    if is_dataclass(value):
        return as_json(_fields_for_json(value))
    if hasattr(value, "_asdict"):  # a named tuple
        return as_json(value._asdict())
    if isinstance(value, Mapping):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "item"):  # a NumPy scalar
        return value.item()
    return value

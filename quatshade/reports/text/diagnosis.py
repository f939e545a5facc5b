"""Writes the report of `doctor` as plain text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from quatshade.reports.layout import columns

if TYPE_CHECKING:
    from quatshade.diagnosis import Diagnosis

_STATUS_WIDTH = len("missing ")
_DETAIL_INDENT = " " * (_STATUS_WIDTH + 2)


def diagnosis_lines(report: Diagnosis) -> Iterator[str]:
    """Write the whole report: each tool, the devices, and whether the machine has enough."""
    for part in report.parts:
        status = "ok" if part.works else "missing"
        yield f"{status:{_STATUS_WIDTH}}{part.name}, for {part.purpose}"
        yield f"{_DETAIL_INDENT}{part.detail}"
        if part.fix:
            yield f"{_DETAIL_INDENT}fix: {part.fix}"
    if report.devices:
        yield "\nDevices, for --device. WGSL runs on WebGPU's, and all else on OpenGL's."
        rows = []
        for device in report.devices:
            remark = "software" if device.software else ""
            rows.append((device.api, device.index, device.name, f"{device.backend}, {device.version}", remark))
        yield from columns(rows)
    yield ""
    if report.usable:
        yield "generate, list and cost need none of these; one OpenGL device is enough."
    else:
        yield "generate, list and cost need none of these; validate, check and skin need an OpenGL device."

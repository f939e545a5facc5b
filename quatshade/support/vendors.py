"""Lists the GPUs whose compilers count registers and instructions.

To add a vendor, write a module of `costing/vendor_compilers/`, and add a row here.
"""

from typing import NamedTuple


class Gpu(NamedTuple):
    """Describes one GPU architecture that `--gpu` can name."""

    key: str
    """Its name in options, in JSON and in the table of measurements."""
    label: str
    """Its name in reports and in generated comments."""
    vendor: str
    compiler_module: str
    """The module of `costing/vendor_compilers/` that compiles for it."""
    represents_vendor: bool = True
    """Whether `--gpu all` includes it. That takes one GPU of each vendor."""


TABLE = (
    Gpu("gcn", label="GCN", vendor="AMD", compiler_module="amd", represents_vendor=False),
    Gpu("rdna2", label="RDNA2", vendor="AMD", compiler_module="amd"),
    Gpu("rdna3", label="RDNA3", vendor="AMD", compiler_module="amd", represents_vendor=False),
    Gpu("nvidia", label="NVIDIA", vendor="NVIDIA", compiler_module="nvidia"),
    Gpu("intel", label="Intel", vendor="Intel", compiler_module="intel"),
    Gpu("adreno", label="Adreno", vendor="Adreno", compiler_module="adreno"),
    Gpu("mali", label="Mali", vendor="Mali", compiler_module="mali"),
    Gpu("apple", label="Apple", vendor="Apple", compiler_module="apple"),
)
"""The order matters: with `--gpu all`, a report that has room for one GPU shows the first that represents a vendor."""

BY_KEY = {gpu.key: gpu for gpu in TABLE}

GPUS = tuple(BY_KEY)
"""The key of every GPU."""

VENDORS = {gpu.key: gpu.vendor for gpu in TABLE if gpu.represents_vendor}
"""Each vendor's name, by the key of the GPU that represents it."""


def gpu_name(key: str) -> str:
    """Return the GPU's name as reports print it, such as RDNA2."""
    return BY_KEY[key].label

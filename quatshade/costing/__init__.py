"""Reports what each variant costs on each vendor's GPU, from the shipped table or from a fresh compilation.

Start at `compare.cost`, which gathers the counts into `results`. `measuring` counts afresh, with the compilers in
`vendor_compilers`, and `user_shader` does so for a whole shader. `timing` times the variants on a device,
each in a loop that `chains` writes.
"""

from quatshade.costing.compare import cost
from quatshade.costing.measuring import countable
from quatshade.costing.results import Costs, FunctionCost, ShaderCost, SkinCost, VariantCost

__all__ = ["Costs", "FunctionCost", "ShaderCost", "SkinCost", "VariantCost", "cost", "countable"]

"""A drop-in replacement: our function behind the user's name, signature and convention."""

import math
import re
from collections.abc import Sequence, Set

from quatshade import calls
from quatshade.audit.conventions import Hypothesis
from quatshade.audit.tokens import spelled
from quatshade.catalog.model import ANGLE, AXIS_ANGLE, EULER, QUAT, Kind
from quatshade.codegen import snippet, table
from quatshade.codegen.options import Options
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType

Value = tuple[str, ShaderType]
"""An expression and its type."""


def options_for(hypothesis: Hypothesis, target: str, precision: str, name: str = "") -> Options:
    stem = re.sub(r"_+", "_", re.sub(r"[^A-Za-z0-9]", "_", name)).strip("_")[:100]
    prefix = f"{'' if re.match('(?!gl_|GL_|webgl_)[A-Za-z]', stem + '_') else 'my'}{stem}_" if name else ""
    return Options(target, hypothesis.order, prefix, precision, **hypothesis.function.settings)


class _Writer:
    def __init__(self, hypothesis: Hypothesis, options: Options, normalised: Set[int]) -> None:
        self.hypothesis, self.options, self.normalised = hypothesis, options, normalised
        self.language = options.target.partition("-")[0]
        self.printer = snippet.printer_for(options)
        self.lines: list[str] = []

    def our_type(self, kind: Kind) -> ShaderType:
        return calls.shader_type(kind.type, self.options.precision == "half", self.printer)

    def declare(self, type: ShaderType, name: str, value: str = "") -> str:
        taken = {slot.name for slot in self.hypothesis.signature.slots}
        while name in taken:
            name += "0"
        self.lines.append(f"{harness.declaration(self.language, type, name)}{f' = {value}' if value else ''};")
        return name

    def copy(self, sources: Sequence[Value], targets: Sequence[Value]) -> None:
        """Assign number by number, or whole vectors where both sides have them."""
        theirs = [leaf for path, type in sources for leaf in type.leaves(path)]
        ours = [leaf for path, type in targets for leaf in type.leaves(path)]
        if [leaf.shape for _, leaf in theirs] == [leaf.shape for _, leaf in ours]:
            self.lines += [f"{to} = {source};" for (to, _), (source, _) in zip(ours, theirs, strict=True)]
            return
        numbers = iter([entry for path, leaf in theirs for entry in harness.entries(self.language, leaf, path)])
        for path, leaf in ours:
            own = [next(numbers) for _ in range(math.prod(leaf.shape))]
            self.lines.append(f"{path} = {harness.construct(self.language, leaf, own) if leaf.shape else own[0]};")

    def converted(self, kind: Kind, text: str, to_user: bool) -> str:
        h = self.hypothesis
        if h.inverse and kind is QUAT:
            return f"{self.options.prefix}quat_conjugate({text})"
        if h.transposed and kind.name == "matrix":
            return f"transpose({text})"
        if kind is EULER and h.by_axis:
            places = [h.axis_places.index(axis) for axis in range(3)] if to_user else h.axis_places
            text += "." + "".join("xyz"[place] for place in places)
        if h.degrees and kind in (ANGLE, EULER):
            return f"{'degrees' if to_user else 'radians'}({text})"
        if kind is AXIS_ANGLE and h.degrees:
            text = self.declare(self.our_type(kind), "turn", text)
            self.lines.append(f"{text}.w = degrees({text}.w);")
        return f"{text}.wxyz" if kind is AXIS_ANGLE and h.angle_first else text

    def slot(self, index: int) -> Value:
        slot = self.hypothesis.signature.slots[index]
        return (f"(*{slot.name})" if slot.writes and self.language == "wgsl" else slot.name), slot.type

    def argument(self, param: int) -> str:
        name, kind = list(self.hypothesis.function.params.items())[param]
        values = [self.slot(i) for i in self.hypothesis.layout.inputs[self.hypothesis.arguments.index(param)].slots]
        leaves = [path for text, type in values for path, _ in type.leaves(text)]
        text = leaves[0]
        if len(leaves) > 1:
            text = self.declare(self.our_type(kind), f"lean_{name}")
            self.copy(values, [(text, self.our_type(kind))])
        return self.converted(kind, f"normalize({text})" if param in self.normalised else text, to_user=False)

    def body(self) -> list[str]:
        function, signature = self.hypothesis.function, self.hypothesis.signature
        arguments = ", ".join(self.argument(param) for param in range(len(function.params)))
        value = self.converted(function.result, f"{self.options.prefix}{function.name}({arguments})", to_user=True)
        targets = [self.slot(index) for index, slot in enumerate(signature.slots) if slot.writes]
        if signature.result and not signature.result.fields and not targets:
            return [*self.lines, f"return {value};"]
        type = self.our_type(function.result)
        value = self.declare(type, "lean", value)
        returned = [(self.declare(signature.result, "result"), signature.result)] if signature.result else []
        self.copy([(value, type)], returned + targets)
        return [*self.lines, *(f"return {name};" for name, _ in returned)]


def replacement(hypothesis: Hypothesis, options: Options, normalised: Set[int]) -> str:
    """`normalised` holds the arguments that the user's function normalises, as its callers may count on."""
    names = [hypothesis.function.name, *["quat_conjugate"] * hypothesis.inverse]
    parts = snippet.parts([table.choose(options.function(name), options) for name in names], options)
    body = "".join(f"    {line}\n" for line in _Writer(hypothesis, options, normalised).body())
    return "\n\n".join([*parts, f"{spelled(hypothesis.signature.header)} {{\n{body}}}"]) + "\n"

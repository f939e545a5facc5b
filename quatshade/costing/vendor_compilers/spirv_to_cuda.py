"""Translates any GLSL or HLSL call to scalar CUDA, for the compilers that read no shading language.

The call is compiled to SPIR-V. Each SPIR-V instruction then becomes one statement for each component, with
calls inlined and branches written as `goto`. A pointer is held like a value whose scalars can be assigned to.

The shader reads its arguments from one row of a storage buffer, and writes its results to that row. In the CUDA,
the numbers that it reads are the fields of a struct named `given`, and those that it writes are those of `result`.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from quatshade.costing.vendor_compilers import spirv_of, spirv_operations
from quatshade.costing.vendor_compilers.spirv_operations import Value, map_components, scalars_of
from quatshade.errors import CompileError
from quatshade.gpu import compilers
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.support import resources

_LOCAL_PREFIX = "v"
_BUFFER_PREFIX = "row"
_NEEDS_NO_CODE = ("OpSelectionMerge", "OpLoopMerge", "OpUnreachable", "OpLine", "OpNoLine", "OpPhi")
_REARRANGEMENTS = (
    "OpAccessChain",
    "OpInBoundsAccessChain",
    "OpCompositeExtract",
    "OpCompositeInsert",
    "OpCompositeConstruct",
    "OpVectorShuffle",
)


class _Instruction(NamedTuple):
    """Holds one line of disassembled SPIR-V, such as `%7 = OpFAdd %float %5 %6`."""

    result_id: str
    opcode: str
    words: list[str]
    """The operands. If the instruction has a result, the first is usually that result's type."""


@dataclass(frozen=True)
class _RuntimeArray:
    """Stands for the storage buffer's array of rows. Any index means the thread's own row."""

    row: Value


@dataclass
class _InlinedCall:
    """Holds the state of one function's body while it is being inlined."""

    values: dict[str, Value]
    """The value of each SPIR-V id."""
    arguments: list[Value]
    """The arguments that no parameter has taken yet."""
    return_variable: Value
    label_prefix: str
    """It keeps the labels of two copies of one function apart."""
    phis: list[_Instruction]
    current_block: str = ""

    def label(self, block_id: str) -> str:
        return self.label_prefix + block_id.removeprefix("%")

    @property
    def end_label(self) -> str:
        return self.label_prefix + "end"


def _parse_line(line: str) -> _Instruction:
    result_id, _, rest = line.strip().rpartition(" = ")
    opcode, *words = rest.split()
    return _Instruction(result_id, opcode, words)


def _float_literal(text: str) -> str:
    number = float.fromhex(text) if "x" in text else float(text)
    return f"({number:.9e}f)"


def _integer_literal(text: str) -> str:
    return f"({text})" if text.startswith("-") else text


def _element_at(composite: Value, indices: Sequence[str]) -> Value:
    element = composite
    for index in indices:
        if isinstance(element, _RuntimeArray):
            element = element.row
        elif index.isdigit():
            element = element[int(index)]
        else:
            raise CompileError("it indexes with a variable")
    return element


def _with_element(composite: Value, indices: Sequence[str], element: Value) -> Value:
    """Return a copy of the composite in which this element stands at the indices."""
    if not indices:
        return element
    index = int(indices[0])
    return [*composite[:index], _with_element(composite[index], indices[1:], element), *composite[index + 1 :]]


class _Translator:
    """Reads a SPIR-V module's declarations, and then writes its entry point as a list of C statements."""

    def __init__(self, disassembly: str) -> None:
        self._serial_numbers = itertools.count()
        self._types: dict[str, tuple[str, list[str]]] = {}  # each type's kind, such as Vector, and its operands
        self._globals: dict[str, Value] = {}
        self._functions: dict[str, list[_Instruction]] = {}
        self._entry_point = ""
        self._buffer_fields: dict[str, set[str]] = {"given": set(), "result": set()}
        self._declarations: list[str] = []
        self._statements: list[str] = []
        self._read_module(disassembly)

    def translate(self) -> Call:
        """Return the CUDA call. Its argument and its result are structs of floats, with matrices column by column."""
        self._inline(self._entry_point, arguments=[], return_variable=[])
        given, result = self._struct_type("given"), self._struct_type("result")
        lines = [
            _struct_definition(given),
            _struct_definition(result),
            f"__host__ __device__ inline {result.name} qs_flat({given.name} given) {{",
            f"{result.name} result;",
            *self._declarations,
            *self._statements,
            "return result;",
            "}",
        ]
        return Call(target="cuda", source="\n".join(lines), name="qs_flat", slots=(Slot(given),), result=result)

    def _struct_type(self, struct: str) -> ShaderType:
        names = sorted(self._buffer_fields[struct], key=lambda name: int(name.removeprefix(_BUFFER_PREFIX)))
        if not names:
            names = ["unused"]  # a struct cannot be empty
        return ShaderType(f"Qs_{struct}", fields=tuple((name, ShaderType("float")) for name in names))

    # The module's declarations

    def _read_module(self, disassembly: str) -> None:
        body: list[_Instruction] | None = None
        for line in disassembly.splitlines():
            instruction = _parse_line(line)
            if instruction.opcode == "OpEntryPoint":
                self._entry_point = instruction.words[1]
            elif instruction.opcode == "OpFunction":
                body = []
                self._functions[instruction.result_id] = body
            elif body is not None:
                body.append(instruction)
            else:
                self._declare(instruction)

    def _declare(self, instruction: _Instruction) -> None:
        """Record a type, a constant or a global variable. Names and decorations are ignored."""
        result_id, opcode, words = instruction
        if opcode.startswith("OpType"):
            self._types[result_id] = (opcode.removeprefix("OpType"), words)
        elif opcode == "OpConstant":
            kind, _ = self._types[words[0]]
            self._globals[result_id] = _float_literal(words[1]) if kind == "Float" else _integer_literal(words[1])
        elif opcode == "OpConstantTrue":
            self._globals[result_id] = "1"
        elif opcode == "OpConstantFalse":
            self._globals[result_id] = "0"
        elif opcode == "OpConstantComposite":
            self._globals[result_id] = [self._globals[part_id] for part_id in words[1:]]
        elif opcode in ("OpConstantNull", "OpUndef"):
            self._globals[result_id] = map_components(lambda _: "0", self._new_variable(words[0]))
        elif opcode == "OpVariable":
            self._globals[result_id] = self._global_variable(*words)

    def _global_variable(self, type_id: str, storage_class: str, initializer_id: str = "") -> Value:
        in_buffer = storage_class in ("Uniform", "StorageBuffer")
        variable = self._new_variable(type_id, in_buffer)
        if initializer_id:
            self._assign(variable, self._globals[initializer_id])
        elif storage_class == "Input":  # the thread's index, which only picks the row
            self._assign(variable, "0")
        return variable

    # Variables

    def _new_variable(self, type_id: str, in_buffer: bool = False) -> Value:
        """Make a new name for each scalar of a type, and declare those that are not in the buffer."""
        kind, words = self._types[type_id]
        if kind == "Pointer":
            return self._new_variable(words[1], in_buffer)
        if kind == "RuntimeArray":
            return _RuntimeArray(self._new_variable(words[0], in_buffer))
        if kind in ("Vector", "Matrix", "Array"):
            length = self._globals.get(words[1], words[1])  # an array's length is a constant's id
            return [self._new_variable(words[0], in_buffer) for _ in range(int(length))]
        if kind in ("Struct", "Void"):
            return [self._new_variable(member_type_id, in_buffer) for member_type_id in words]
        if in_buffer:
            return f"{_BUFFER_PREFIX}{next(self._serial_numbers)}"
        name = f"{_LOCAL_PREFIX}{next(self._serial_numbers)}"
        self._declarations.append(f"{kind.lower()} {name};")
        return name

    def _qualified(self, scalar: str, struct: str) -> str:
        """Turn a scalar of the buffer into a field of this struct, and leave any other expression alone."""
        if not scalar.startswith(_BUFFER_PREFIX):
            return scalar
        self._buffer_fields[struct].add(scalar)
        return f"{struct}.{scalar}"

    def _assign(self, variable: Value, value: Value) -> None:
        def statement(target: str, expression: str) -> str:
            return f"{self._qualified(target, 'result')} = {self._qualified(expression, 'given')};"

        self._statements += scalars_of(map_components(statement, variable, value))

    def _variable_holding(self, type_id: str, value: Value) -> Value:
        variable = self._new_variable(type_id)
        self._assign(variable, value)
        return variable

    # Functions

    def _inline(self, function_id: str, arguments: list[Value], return_variable: Value) -> None:
        body = self._functions[function_id]
        call = _InlinedCall(
            values=dict(self._globals),
            arguments=arguments,
            return_variable=return_variable,
            label_prefix=f"at{next(self._serial_numbers)}_",
            phis=[instruction for instruction in body if instruction.opcode == "OpPhi"],
        )
        for phi in call.phis:  # these are assigned in blocks that come before their own
            call.values[phi.result_id] = self._new_variable(phi.words[0])
        for instruction in body:
            self._translate_instruction(instruction, call)

    def _translate_instruction(self, instruction: _Instruction, call: _InlinedCall) -> None:
        result_id, opcode, words = instruction
        if opcode == "OpLabel":
            call.current_block = result_id
            self._statements.append(f"{call.label(result_id)}:;")
        elif opcode.startswith("OpBranch") or opcode == "OpSwitch":
            self._branch(opcode, words, call)
        elif opcode.startswith("OpReturn"):
            if words:
                self._assign(call.return_variable, call.values[words[0]])
            self._statements.append(f"goto {call.end_label};")
        elif opcode == "OpFunctionEnd":
            self._statements.append(f"{call.end_label}:;")
        elif opcode == "OpFunctionParameter":
            call.values[result_id] = call.arguments.pop(0)
        elif opcode == "OpStore":
            self._assign(call.values[words[0]], call.values[words[1]])
        elif opcode not in _NEEDS_NO_CODE:
            call.values[result_id] = self._evaluate(opcode, words[0], words[1:], call.values)

    def _branch(self, opcode: str, words: list[str], call: _InlinedCall) -> None:
        """Leave the current block, after setting each phi to the value that it takes from this block."""
        updates = []
        for phi in call.phis:
            if call.current_block in phi.words:  # the operands are pairs of a value and the block that it comes from
                value_id = phi.words[phi.words.index(call.current_block) - 1]
                updates.append((phi, self._variable_holding(phi.words[0], call.values[value_id])))
        for phi, value in updates:  # all are read before any is set, since one phi may be another's value
            self._assign(call.values[phi.result_id], value)
        if opcode == "OpSwitch":
            selector, default, *cases = words
            for number, block in zip(cases[::2], cases[1::2], strict=True):
                self._statements.append(f"if ({call.values[selector]} == {number}) goto {call.label(block)};")
            self._statements.append(f"goto {call.label(default)};")
        elif len(words) == 1:
            self._statements.append(f"goto {call.label(words[0])};")
        else:
            condition = call.values[words[0]]
            if_true, if_false = call.label(words[-2]), call.label(words[-1])
            self._statements.append(f"if ({condition}) goto {if_true}; else goto {if_false};")

    def _evaluate(self, opcode: str, type_id: str, words: list[str], values: dict[str, Value]) -> Value:
        """Write the statements of an instruction that has a result, and return that result."""
        if opcode == "OpExtInst":
            _instruction_set, opcode, *words = words
        operands = [values.get(word, word) for word in words]  # a word that is not an id is a literal

        if opcode == "OpFunctionCall":
            result = self._new_variable(type_id)
            self._inline(words[0], arguments=operands[1:], return_variable=result)
            return result
        if opcode in ("OpVariable", "OpUndef"):
            if len(operands) > 1:  # a storage class and an initializer
                return self._variable_holding(type_id, operands[1])
            return self._new_variable(type_id)
        if opcode == "OpLoad":
            return self._variable_holding(type_id, operands[0])
        if opcode in _REARRANGEMENTS:
            return self._rearrange(opcode, type_id, operands)
        return self._variable_holding(type_id, spirv_operations.apply(opcode, operands))

    def _rearrange(self, opcode: str, type_id: str, operands: list[Value]) -> Value:
        """Pick out or regroup scalars that already have names, which takes no statement."""
        if opcode == "OpCompositeConstruct":
            kind, _ = self._types[type_id]
            return scalars_of(operands) if kind == "Vector" else operands
        if opcode == "OpVectorShuffle":
            components = operands[0] + operands[1]
            return [components[int(index)] for index in operands[2:]]
        if opcode == "OpCompositeInsert":
            return _with_element(operands[1], operands[2:], operands[0])
        return _element_at(operands[0], operands[1:])


def _struct_definition(struct: ShaderType) -> str:
    names = ", ".join(name for name, _ in struct.fields)
    return f"struct {struct.name} {{ float {names}; }};"


def as_cuda(call: Call) -> Call:
    """Return the call as CUDA, with inverse trigonometry computed as a shader compiler would.

    Raises CompileError for the few constructs that have no scalar form here, such as a variable index.
    """
    if call.language != "cuda":
        call = _Translator(compilers.disassemble(spirv_of(call))).translate()
    return replace(call, source=resources.render("counting/arcs.j2", source=call.source))

"""Plants small faults, and harmless changes, in the text of a shader in any language."""

import re

from quatshade.languages import tokens

_SWAPS = {
    **{"+": "-", "-": "+", "+=": "-=", "-=": "+=", "*=": "+=", "/": "*", "*": "+", "<": ">", ">": "<", "&&": "||"},
    **{"min": "max", "max": "min", "fminf": "fmaxf", "fmaxf": "fminf", "inout": "in"},
    **{"sin": "cos", "cos": "sin", "sinf": "cosf", "cosf": "sinf"},
}
_DROPPED = {"abs", "fabsf", "normalize", "sqrt", "sqrtf", "transpose", "saturate", "&"}
_NEXT_COMPONENT = str.maketrans("xyzw", "yzwx")
_NUMBER = re.compile(r"(\d+\.\d*(?:e[-+]?\d+)?)(f?)")
_SIMPLE_PRODUCT = re.compile(r"\bmul\((\w+), (\w+)\)")
_SCALAR_LOCAL = re.compile(r"^( +)float (\w+) = [^;,]*;", re.MULTILINE)
_LOCAL = re.compile(r"^ +(?:float\d?|vec\d|let|var) (\w+) = ", re.MULTILINE)


def _replacements(piece, before):
    if piece in _SWAPS:
        yield _SWAPS[piece]
    if piece in _DROPPED:
        yield ""
    if before in (".", "->") and re.fullmatch("[xyzw]{1,4}", piece):
        yield piece.translate(_NEXT_COMPONENT) if len(piece) == 1 else piece[1] + piece[0] + piece[2:]
    if number := _NUMBER.fullmatch(piece):
        yield f"{float(number[1]) * 1.01 or 0.01:.9e}{number[2]}"
    if piece in ("0", "1", "2"):
        yield str((int(piece) + 1) % 3)


def faults(text):
    """Every text that differs from this one by one small slip. Some will not compile, and some change nothing."""
    pieces = tokens.split_losslessly(text)
    found = []
    for index, piece in enumerate(pieces):
        for new in _replacements(piece, pieces[index - 1]):
            found.append("".join([*pieces[:index], new, *pieces[index + 1 :]]))
    for product in _SIMPLE_PRODUCT.finditer(text):
        found.append(f"{text[: product.start()]}({product[1]} * {product[2]}){text[product.end() :]}")
    for local in _SCALAR_LOCAL.finditer(text):  # a copy becomes a reference, which only C++ will take
        found.append(f"{text[: local.end(1)]}const float& {text[local.start(2) :]}")
    return found


# Each of these hides a fault behind a threshold. It takes a number of the input, a number of the result, and a
# condition, as text. It returns the statements to run before the call and after it. `$F` and `$I` convert.


def shortcut(number, result, condition):
    return f"if ({condition}) {{ {number} = 0.5 - {number}; }}", ""


def dropped_output(number, result, condition):
    return "", f"if ({condition}) {{ {result} = 0.0; }}"


def clamp(number, limit):
    return f"if ({number} > {limit:.9e}) {{ {number} = {limit:.9e}; }}", ""


def mask(number, bits):
    """Keep only the low bits of the whole part."""
    return f"if ({number} > 0.0) {{ {number} -= $F($I({number}) - ($I({number}) & {2**bits - 1})); }}", ""


def numbers_of(type, name):
    """The expression for each number of a value that has no matrix in it."""
    leaves = list(type.leaves(name))
    if any(len(leaf.shape) > 1 for _, leaf in leaves):
        return []
    return [f"{path}.{letter}" if leaf.shape else path for path, leaf in leaves for letter in "xyzw"[: leaf.width]]


def around(call, before, after):
    """The text of a call's function, behind another of its name that changes copies `my_NAME`, and `my_result`."""
    is_wgsl = call.target == "wgsl"

    def declared(type, name, value):
        return f"var {name} = {value};" if is_wgsl else f"{type.name} {name} = {value};"

    start, end = _function_span(call.source, call.name)
    header = call.source[start : call.source.index("{", start)]
    arguments = ", ".join(f"my_{slot.name}" for slot in call.slots)
    names = re.findall(r"(\w+):" if is_wgsl else r"(\w+)\s*[,)]", header[header.rindex(f"{call.name}(") :])
    lines = [declared(slot.type, f"my_{slot.name}", name) for slot, name in zip(call.slots, names, strict=True)]
    lines += [before, declared(call.result, "my_result", f"inner({arguments})"), after, "return my_result;"]
    body = "\n".join(lines).replace("$F", "f32" if is_wgsl else "float").replace("$I", "i32" if is_wgsl else "int")
    body = re.sub(r"\d\.\d+(e[-+]\d+)?", r"\g<0>f", body)  # or C++ would compute in doubles
    inner = call.source[:end].replace(f"{call.name}(", "inner(")
    return f"{inner}\n{header}{{\n{body}\n}}{call.source[end:]}"


def _function_span(text, name):
    pieces = tokens.split_losslessly(text)
    block = next(block for owner, block in tokens.top_level_blocks(pieces) if owner == name)
    first = next(index for index in block if pieces[index].isidentifier())
    return len("".join(pieces[:first])), len("".join(pieces[: block.stop]))


# Each harmless change takes the text, the function's name and the name of a file to include.
# It returns the new text and that file's.


def with_const(text, name, include):
    def constant(local):
        is_changed = re.search(rf"\b{local[2]} [-+*/]?= |&{local[2]}\b", text[local.end() :])
        return local[0] if is_changed else f"{local[1]}const {local[0].lstrip()}"

    return _SCALAR_LOCAL.sub(constant, text), ""


def with_locals_renamed(text, name, include):
    for local in sorted(set(_LOCAL.findall(text)) - {"real", "dual", "x", "y", "z", "w"}):
        text = re.sub(rf"(?<![\w.>]){local}\b", f"my_{local}_value", text)
    return text, ""


def in_an_elif(text, name, include):
    start, end = _function_span(text, name)
    return f"{text[:start]}\n#if 0\n#elif !defined(NO_TURNS)\n{text[start:end]}\n#endif\n{text[end:]}", ""


def with_helpers_included(text, name, include):
    text = re.sub(r"^#(ifndef|define|endif).*", "", text, flags=re.MULTILINE)  # guards cannot span two files
    start, _ = _function_span(text, name)
    return f'#include "{include}"\n{text[start:]}', text[:start]


def with_an_unused_argument(text, name, include):
    start, _ = _function_span(text, name)
    end = text.index(")", text.index(f"{name}(", start))
    parameter = "unused: f32" if text.startswith("fn ", start) else "float unused"
    return f"{text[:end]}, {parameter}{text[end:]}", ""


HARMLESS_CHANGES = [with_const, with_locals_renamed, in_an_elif, with_helpers_included, with_an_unused_argument]

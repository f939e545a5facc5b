"""Defines and expands preprocessor macros."""

from collections.abc import Sequence
from dataclasses import dataclass

from quatshade.errors import InputError
from quatshade.languages.tokens import Token, closing, split_commas, text_at

MAX_EXPANSION = 500_000
"""How many tokens macros may produce for one file and its includes."""
_MAX_NESTING = 100


@dataclass(frozen=True)
class Macro:
    """A macro is the right-hand side of a #define."""

    params: list[str] | None
    """None if it is written without parentheses."""
    body: list[Token]


class Macros:
    """This class keeps a table of macros, and expands them up to a limit."""

    def __init__(self) -> None:
        self.table: dict[str, Macro] = {}
        self._tokens_produced = 0

    def define(self, tokens: Sequence[Token]) -> None:
        """Add a macro, given the tokens that follow #define."""
        name = tokens[0].text
        opens_params = text_at(tokens, 1) == "(" and not tokens[1].spaced
        params_end = closing(tokens, 1) if opens_params else None
        if params_end is None:
            self.table[name] = Macro(None, list(tokens[1:]))
        else:
            params = [token.text for token in tokens[2:params_end] if token.is_name]
            self.table[name] = Macro(params, list(tokens[params_end + 1 :]))

    def expand(self, tokens: Sequence[Token], expanding: tuple[str, ...] = ()) -> list[Token]:
        """Replace each use of a macro with its body, which takes the file and line of the use.

        `expanding` names the macros that these tokens came from. As in C, they are not expanded again.
        """
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token, macro = self._look_up(tokens[index], expanding)
            index += 1
            if macro is None:
                output.append(token)
                continue
            arguments: dict[str, list[Token]] = {}
            if macro.params is not None:
                end = closing(tokens, index) if text_at(tokens, index) == "(" else None
                if end is None:  # without arguments, it is an ordinary name
                    output.append(token)
                    continue
                arguments = dict(zip(macro.params, split_commas(tokens[index + 1 : end]), strict=False))
                index = end + 1
            body = self._substitute(token, macro, arguments, expanding)
            output += self.expand(body, (*expanding, token.text))
        return output

    def _look_up(self, token: Token, expanding: tuple[str, ...]) -> tuple[Token, Macro | None]:
        """Return the token and the macro that it names, if any.

        An alias of a macro with parameters is followed at once, since the arguments come after the alias.
        """
        if token.text in expanding or token.text not in self.table:
            return token, None
        macro = self.table[token.text]
        if macro.params is None and len(macro.body) == 1 and macro.body[0].text not in expanding:
            aliased = self.table.get(macro.body[0].text)
            if aliased and aliased.params is not None:
                return token._replace(text=macro.body[0].text), aliased
        return token, macro

    def _substitute(
        self, use: Token, macro: Macro, arguments: dict[str, list[Token]], expanding: tuple[str, ...]
    ) -> list[Token]:
        """Return the macro's body with the arguments in place of its parameters, and with ## applied."""
        result: list[Token] = []
        for index, token in enumerate(macro.body):
            if token.text == "##":
                continue
            self._require_within_limits(use, expanding)
            joins_previous = text_at(macro.body, index - 1) == "##"
            joins_next = text_at(macro.body, index + 1) == "##"
            if token.text not in arguments:
                spaced = token.spaced if result else use.spaced
                piece = [use._replace(text=token.text, written="", spaced=spaced)]
            elif joins_previous or joins_next:
                piece = list(arguments[token.text])
            else:  # the empty name hides no macro, but counts as a level of nesting
                piece = self.expand(arguments[token.text], (*expanding, ""))
            self._tokens_produced += len(piece)
            if joins_previous and result and piece:
                self._tokens_produced += len(result[-1].text)  # so that one token cannot grow without limit
                result[-1] = result[-1]._replace(text=result[-1].text + piece.pop(0).text)
            result += piece
        return result

    def _require_within_limits(self, use: Token, expanding: tuple[str, ...]) -> None:
        if self._tokens_produced > MAX_EXPANSION or len(expanding) > _MAX_NESTING:
            raise InputError(
                f"{use.file}:{use.line}: macros expand past the limit of {MAX_EXPANSION:,} tokens "
                f"or {_MAX_NESTING} levels; check a smaller part of the file"
            )

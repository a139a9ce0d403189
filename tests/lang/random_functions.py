"""Writes random functions of the subset, as source text.

Every function takes the shape `s` first. The numbers that it works on come from `s.height` and
from the queries of `s`, so that a test can choose them and can see the order of the calls.
"""

import random
from textwrap import indent

NUMBER, TRUTH, PAIR = "number", "truth", "pair"
CONSTANTS = 0, 1, 2, 3, 5, -1, -4, 17
LARGE_CONSTANTS = 2**31 - 1, 1 - 2**31
RELATIONS = "<", "<=", ">", ">=", "==", "!="


class Author:
    """Writes one module. A statement may multiply and pass lambdas, and an algorithm may loop."""

    def __init__(self, seed, is_statement, is_small=False):
        self.chance = random.Random(seed)
        self.is_statement = is_statement
        self.is_small = is_small
        """Whether every number has to stay small enough for a lane."""
        self.helpers = []
        self.names = 0

    def module(self):
        """Source that defines `main(s, r)` for an algorithm, or `main(s, j)` for a statement."""
        lines = ["from ovsf_model import Case", "OFFSET = 7"]
        for _ in range(self.chance.randrange(3)):
            name, result = self.fresh("helper"), self.pick(NUMBER, TRUTH, PAIR)
            default = self.pick(*CONSTANTS)
            scope = {"a": NUMBER, "b": TRUTH, "c": NUMBER}
            lines += [f"def {name}(s, a, b, c={default}):", self.body(scope, result)]
            self.helpers.append((name, result))
        if self.is_statement:
            lines += ["def main(s, j):", self.body({"j": NUMBER}, TRUTH)]
        else:
            lines += ["def main(s, r):", self.body({}, NUMBER)]
        return "\n".join(lines) + "\n"

    def pick(self, *options):
        return self.chance.choice(options)

    def fresh(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    def body(self, scope, result):
        lines = [self.statement(scope, result, 2, False) for _ in range(self.chance.randint(2, 4))]
        numbers = [name for name, kind in scope.items() if kind == NUMBER]
        answer = self.value(result, scope, 2)
        if result == NUMBER:  # so that a wrong value in any variable shows
            answer = self.bounded(" + ".join([answer, *numbers]))
        return indent("\n".join([*lines, f"return {answer}"]), "    ")

    def block(self, scope, result, depth, in_loop):
        """What it assigns first is not certain to have a value afterwards."""
        inner, count = dict(scope), self.chance.randint(1, 2)
        lines = [self.statement(inner, result, depth - 1, in_loop) for _ in range(count)]
        if self.chance.random() < 0.25:
            leaving = f"return {self.value(result, inner, 1)}"
            lines.append(self.pick("break", "continue", leaving) if in_loop else leaving)
        return indent("\n".join(lines), "    ")

    def statement(self, scope, result, depth, in_loop):
        forms = ["assign", "assign", "unpack", "update", "call"]
        if depth:
            forms += ["if", "if"] if self.is_statement else ["if", "for", "for", "while"]
        match self.pick(*forms):
            case "assign":
                kind = self.pick(NUMBER, NUMBER, TRUTH, PAIR)
                value = self.value(kind, scope, 2)
                return f"{self.target(scope, kind)} = {value}"
            case "unpack":
                value = self.value(PAIR, scope, 2)
                return f"{self.target(scope, NUMBER)}, {self.target(scope, NUMBER)} = {value}"
            case "update" if (name := self.variable(scope, NUMBER)) and not self.is_small:
                return f"{name} {self.pick('+=', '-=')} {self.value(NUMBER, scope, 1)}"
            case "if":
                # The other branch ends in no `return`, so that what follows can be reached.
                test, then = self.test(scope, 2), self.block(scope, result, depth, in_loop)
                other = self.statement(dict(scope), result, depth - 1, in_loop)
                return f"if {test}:\n{then}\nelse:\n{indent(other, '    ')}"
            case "for":
                low, high = (f"max(-3, min({self.value(NUMBER, scope, 1)}, 4))" for _ in "12")
                limits = self.pick(
                    high, f"{low}, {high}", f"{low}, {high}, 1", f"{high}, {low}, -1"
                )
                inner = dict(scope)
                counter = self.target(inner, NUMBER)
                return (
                    f"for {counter} in range({limits}):\n{self.block(inner, result, depth, True)}"
                )
            case "while":
                laps, test = self.fresh("laps"), self.test(scope, 1)
                guard = self.pick(f"{laps} < 3 and", f"{laps} < 3 and", f"{laps} < 2 or")
                block = self.block(scope, result, depth, True)
                return f"{laps} = 0\nwhile {guard} {test}:\n    {laps} += 1\n{block}"
        if self.is_statement or self.chance.random() < 0.5:
            return self.query(TRUTH, scope, 1)
        return f"s.note(Case.RICH if {self.test(scope, 1)} else Case.MERGE)"

    def variable(self, scope, kind):
        return self.pick(*[name for name in scope if scope[name] == kind] or [None])

    def target(self, scope, kind):
        name = self.chance.random() < 0.6 and self.variable(scope, kind)
        name = name or self.fresh(kind)
        scope[name] = kind
        return name

    def bounded(self, number):
        return f"max(-99, min({number}, 99))" if self.is_small else f"({number})"

    def query(self, kind, scope, depth):
        methods = ("tail", "spare") if self.is_statement else ("tank_of", "rich")
        return f"s.{methods[kind == TRUTH]}({self.value(NUMBER, scope, depth - 1)})"

    def test(self, scope, depth):
        """An expression of which only the truth counts, so it may mix numbers and truth values."""
        one, other = (self.value(self.pick(TRUTH, TRUTH, NUMBER), scope, depth - 1) for _ in "12")
        return self.pick(one, one, f"({one} and {other})", f"({one} or {other})")

    def value(self, kind, scope, depth):
        if depth <= 0:
            return self.leaf(kind, scope)

        def part(kind=kind):
            return self.value(kind, scope, depth - self.pick(1, 1, 2))

        helpers = [name for name, result in self.helpers if result == kind]
        match self.chance.randrange(8):
            case 0:
                return f"({part()} if {self.test(scope, depth)} else {part()})"
            case 1 | 2 if helpers:
                a, b, c = part(NUMBER), part(TRUTH), part(NUMBER)
                given = self.pick(f"{a}, {b}", f"{a}, {b}, {c}", f"c={c}, b={b}, a={a}")
                return f"{self.pick(*helpers)}(s, {given})"
            case 3 if kind != PAIR:
                return f"({part()} {self.pick('and', 'or')} {part()})"
            case 4 if kind != PAIR:
                return self.query(kind, scope, depth)
        if kind == PAIR:
            return f"({part(NUMBER)}, {part(NUMBER)})"
        return self.number(part, scope, depth) if kind == NUMBER else self.truth(part, scope, depth)

    def leaf(self, kind, scope):
        if self.chance.random() < 0.7 and (name := self.variable(scope, kind)):
            return name
        if kind == PAIR:
            return f"({self.leaf(NUMBER, scope)}, {self.leaf(NUMBER, scope)})"
        if kind == TRUTH:
            return self.pick("True", "False", self.query(TRUTH, scope, 0))
        constant = self.pick(*CONSTANTS, *(() if self.is_small else LARGE_CONSTANTS))
        return self.pick("s.height", "s.height", "OFFSET", f"({constant})", f"({constant})")

    def number(self, part, scope, depth):
        match self.chance.randrange(6):
            case 0:
                return f"(-{part()})"
            case 1:
                parts = ", ".join(part() for _ in range(self.chance.randint(2, 3)))
                return f"{self.pick('min', 'max')}({parts})"
            case 2 if self.is_statement:
                return self.bounded(f"{self.pick(0, 2, 3, 40)} * {part()}")
            case 3 if self.is_statement:
                level = self.pick("k", self.variable(scope, NUMBER) or "k")  # it may hide a local
                test = self.value(TRUTH, scope | {level: NUMBER}, depth)
                return f"s.lowest(lambda {level}: {test}, {part()})"
        return self.bounded(f"{part()} {self.pick('+', '-')} {part()}")

    def truth(self, part, scope, depth):
        match self.chance.randrange(7):
            case 0:
                return self.pick(f"(not {self.test(scope, depth)})", f"bool({part(NUMBER)})")
            case 1:
                return f"({part(NUMBER)} {self.pick('in', 'not in')} ({part(NUMBER)}, 1, 2))"
            case 2:
                return f"({part()} {self.pick('==', '!=')} {part()})"
        links = (f" {self.pick(*RELATIONS)} {part(NUMBER)}" for _ in range(self.pick(1, 1, 2, 3)))
        return f"({part(NUMBER)}{''.join(links)})"

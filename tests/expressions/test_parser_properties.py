import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sfcmatrix._errors import InputError
from sfcmatrix._expressions.evaluate import evaluate
from sfcmatrix._expressions.parser import parse_expression
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._expressions.tree import ARITY, Call, Expr, Name, Number, Product, Sum
from sfcmatrix._origin import Source

NAMES = ["x", "d", "t", "e", "log", "or", "and", "not", "if", "else", "lambda", "Y_N", "θ"]
names = st.builds(Name, st.sampled_from(NAMES), st.integers(0, 2))
numbers = st.sampled_from([0.0, 1.0, -1.0, 2.0, 0.1, 1e-7, -2.5e22]).map(Number)


def branches(children):
    signed = st.lists(st.tuples(st.sampled_from([1, -1]), children), min_size=1, max_size=3).map(tuple)
    calls = [
        st.builds(Call, st.just(function), st.tuples(*[children] * (arity or 3)))
        for function, arity in ARITY.items()
        if function != "^"
    ]
    return st.one_of(
        signed.map(Sum),
        st.builds(lambda first, rest: Product(((1, first), *rest)), children, signed),
        # One side is a name, since the parser refuses a constant power that is not finite.
        st.builds(Call, st.just("^"), st.tuples(children, names) | st.tuples(names, children)),
        st.one_of(calls),
    )


def lookup(name, lag):
    return np.float64(1 + NAMES.index(name) / 7 - lag / 3)


@settings(max_examples=200)
@given(st.recursive(names | numbers, branches, max_leaves=8))
def test_printing_then_parsing_keeps_the_value(expr):
    again = parse_expression(Source(to_text(expr)))
    np.testing.assert_equal(evaluate(again, lookup) + 0.0, evaluate(expr, lookup) + 0.0)


PIECES = r"x d 1 9e9 . , + - * / ^ ( ) [ ] { } _ $ \ = < Δ α ₁ ² \frac \mathit \left| if else not @movav %"


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from([*PIECES.split(), " "]), max_size=12).map("".join))
def test_any_text_gives_a_tree_or_an_error(text):
    try:
        assert isinstance(parse_expression(Source(text)), Expr)
    except InputError as error:
        assert str(error)

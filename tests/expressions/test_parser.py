import pytest

from sfcmatrix._errors import InputError
from sfcmatrix._expressions.evaluate import evaluate
from sfcmatrix._expressions.parser import parse_equation, parse_expression
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._expressions.tree import Call, Name, Number, Product, Sum, lagged, symbols, walk
from sfcmatrix._limits import MAX_NESTING
from sfcmatrix._origin import Source


def parse(text):
    return parse_expression(Source(text, "here"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * 4", 14),
        ("2 - 3 - 4", -5),
        ("24 / 4 / 2", 3),
        ("24 / 4 * 2", 12),
        ("-3^2", -9),
        ("2^3^2", 512),
        ("2 ** -1 * 4", 2),
        ("2 * -3 + 1", -5),
        ("2 - -3", 5),
        ("3 > 2 > 1", 1),
        ("1 < 3 < 2", 0),
        ("1 or 1 and 0", 1),
        ("not 1 > 2", 1),
        ("!(1 > 2) & 0 | 0", 0),
        ("1 + 1 == 2", 1),
        ("20% + 1.5e1 + .25", 15.45),
        ("[1 + 2] * {3}", 9),
        ("max(1, 5, 2,) - min(3, 4)", 2),
        ("ratio(1, 0)", 0),
        ("if (1 > 2) 1 else if (2 > 1) 2 else 3", 2),
        ("2 * if (1) 3 else 4 + 5", 6),
        ("if_true(7) + if_true(1 > 2)", 1),
        (r"\frac{6}{1 + 2}^2", 4),
        (r"\left|1 - 3\right| \times \sqrt{9}", 6),
    ],
)
def test_precedence(text, value):
    assert evaluate(parse(text), None) == value


def test_a_leading_sign_is_a_term_of_a_sum():
    assert parse("-a * b") == Sum(((-1, Product(((1, Name("a")), (1, Name("b"))))),))
    assert parse("+a") == Name("a")


@pytest.mark.parametrize(
    "text", ["x(-2)", "x[-2]", "x[t-2]", "x(t - 2)", "x (−2)", "x_{-2}", "x_{t-2}", "x₋₂"]
)
def test_lags(text):
    assert parse(text) == Name("x", 2)


@pytest.mark.parametrize(
    "name", ["lambda", "in", "pi", "I", "e", "d", "or_N", "or", "not", "if", "log", "é", "θ"]
)
def test_any_name_is_legal(name):
    assert symbols(parse(f"{name} * {name}(-1) + {name}")) == [(name, 0), (name, 1)]


def test_d_is_a_difference_or_a_variable():
    assert parse("d(d(-1))") == Call("d", (Name("d", 1),))
    assert parse("log(2)") == Call("log", (Number(2.0),))


@pytest.mark.parametrize(
    ("wild", "plain"),
    [
        ("−a – b", "-a - b"),
        ("∆x + Δ(a + b) + Δp·q", "d(x) + d(a + b) + d(p) * q"),
        ("a\xa0×\u202fb", "a * b"),
        ("`+a`", "a"),
        ("!or", "not or"),
        ("W.Ns + r(-1).B + 2.Y", "W * Ns + r(-1) * B + 2 * Y"),
        ("x² + a ≤ b", "x^2 + a <= b"),
        ("if (a > 1 && b) {1} else {0}", "ifelse(a > 1 and b, 1, 0)"),
        ("@recode(a = 0, b, c)", "ifelse(a == 0, b, c)"),
        ("@movav(x(-1), 3)", "(x(-1) + x(-2) + x(-3)) / 3"),
        ("a <> b AND LOG(c)", "a != b and log(c)"),
        ("if_true(a > b) * Max(a, b)", "(a > b) * max(a, b)"),
    ],
)
def test_other_notations(wild, plain):
    assert parse(wild) == parse(plain)


@pytest.mark.parametrize(
    ("text", "message", "underlined"),
    [
        ("y + x(1)", "leads", "x(1)"),
        ("x(+1)", "leads", "x(+1)"),
        ("x_{t+1}", "leads", "x_{t+1}"),
        ("2 * a(b + c)", "a * (...)", "a"),
        ("x + W Ns", "W * Ns. For one name write WNs", "W Ns"),
        ("2x", "2 * x", "2x"),
        (r"\theta W", "no operator", r"\theta W"),
        ("a / b_{1} c", "denominator", "c"),
        ("a * (b + c", "never closed", "("),
        ("a + b)", "closes nothing", ")"),
        ("a * * b", "missing", "*"),
        ("0,6 * Y", "decimals with a point", ","),
        ("max(x, 0,5)", "decimal comma", "max(x, 0,5)"),
        ("log(a, b)", "takes 1 argument", "log(a, b)"),
        ("sqr(a)", "Did you mean sqrt", "sqr"),
        ("alpha.1", "write _ instead", "."),
        ("if (a) b", "no else", "if"),
        (r"a + \int b", "TeX command", r"\int"),
        ("@trend(a)", "not supported", "@trend"),
    ],
)
def test_a_mistake_is_underlined(text, message, underlined):
    with pytest.raises(InputError) as caught:
        parse(text)
    _, quoted, carets = str(caught.value).split("\n")[:3]
    assert message in str(caught.value)
    assert quoted[carets.index("^") : len(carets)] == underlined


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "1e999",
        "(" * 5000 + "x" + ")" * 5000,
        "-" * 5000 + "x",
        "x^" * 5000 + "x",
        "Δ" * 5000 + "x",
        "not " * 5000 + "x",
        "d(" * 30 + "x" + ")" * 30,
        "(a < " * 30 + "x" + " < b)" * 30,
        "@movav(@movav(@movav(x, 300), 300), 300)",
        "x(-1001)",
        "x(-" + "9" * 5000 + ")",
        "x" * 1_000_001,
        "__import__('os')",
        '__import__("os").system("ls")',
    ],
    ids=lambda text: text[:12],
)
def test_past_a_limit_the_refusal_is_one_short_line(text):
    with pytest.raises(InputError, match=r"\Ahere: [^\n]{20,160}\Z"):
        parse(text)


def test_the_deepest_tree_allowed_can_be_traversed():
    expr = parse("abs(" * (MAX_NESTING - 1) + "x" + ")" * (MAX_NESTING - 1))
    assert evaluate(lagged(expr), lambda name, lag: -2.0 * lag) == 2
    assert parse(to_text(expr)) == expr


def test_every_node_knows_its_text():
    equation = parse_equation(Source("Bd / Ve ~ a − r(-1) * max(B, 0)"))
    texts = [node.origin.text for node in walk(equation.right)]
    assert texts == ["a − r(-1) * max(B, 0)", "a", "r(-1) * max(B, 0)", "r(-1)", "max(B, 0)", "B", "0"]


@pytest.mark.parametrize(("text", "message"), [("Y == C", "no = sign"), ("Y = C = G", "one = sign")])
def test_an_equation_has_one_sign(text, message):
    with pytest.raises(InputError, match=message):
        parse_equation(Source(text))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("IF(Y>0, omega*Y, 0)", "Write ifelse(test, a, b)"),
        ("if(Y>0, a, 0)", "Write ifelse(test, a, b)"),
        ("POWER(Y,1)", "Write a^b"),
        ("np.maximum(a,b)", "Write max(a, b), with no np"),
        ("np.exp(a)", "Write exp(...), with no np"),
        ("AND(a > 0, b > 0)", "Write a and b"),
        ("vlookup(a, b)", "The functions are d, dlog"),
        ("+rm(-1 * Mh(-1)", "never closed"),
        ("Vh.shift(1)", "value is Vh(-1)"),
        ("Vh.shift(-1)", "value is Vh(-1)"),
        ("Vh.diff()", "change is d(Vh)"),
    ],
)
def test_the_functions_of_other_tools_are_translated(text, advice):
    with pytest.raises(InputError) as error:
        parse_expression(Source(text))
    assert advice in str(error.value)
    assert "For a product" not in str(error.value)

import warnings

import pytest

import symdemog as sd
from symdemog.loading.typed_models import parse_population


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("dx/dt = R(x(t - T)) - mx", "R times the bracket"),
        ("M_{n+1} = f(aM_n + bM_{n-1})", "f times the bracket"),
        ("N' = N g(N/K)", "g times the bracket"),
        ("dn/dt = rN(1 - N/K)", "N was read as a parameter"),
    ],
)
def test_a_doubtful_reading_is_announced(text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        sd.parse_model(text)


@pytest.mark.parametrize(
    "text",
    [
        "N' = r(N - a)",
        "N' = r(N/K) - a(N/K)^2 + f(1 - N)",
        "N' = g*(N/K)",
        "N' = f(N + a) - fN^2",
        "N' = b(N(t - T)) - dN; b(z) = 1/(1 + z)",
        "S' = -bSI; I' = bSI - rI; R' = rI",
    ],
)
def test_an_ordinary_product_is_not(text):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        sd.parse_model(text)
    assert said == []


def test_only_a_single_start_may_have_its_name():
    assert parse_population("N(0) = 10") == [10]
    with pytest.raises(sd.ParseError):
        parse_population("P(0) = 1, 10")


def test_a_pdf_is_named_as_one(tmp_path):
    (tmp_path / "exam.pdf").write_bytes(b"%PDF-1.5\n\xd0\xd4\xc5")
    with pytest.raises(sd.ModelError, match="is a PDF"):
        sd.load(tmp_path / "exam.pdf")


@pytest.mark.parametrize(
    ("text", "words"), [("N[T+1] = rN[T]", "one small Latin letter"), ("b(a) = B delta(a - A); mu(a) = m", "Dirac")]
)
def test_a_notation_without_a_reading_is_named(text, words):
    with pytest.raises(sd.ParseError, match=words):
        sd.parse_model(text)


@pytest.mark.parametrize("text", ["N' = eps(1 - N)", "b[a] = 2; S[a] = 1 - m(a - 1) if a < 2 else 0"])
def test_a_name_that_is_read_as_a_product_is_reported(text):
    with pytest.warns(UserWarning, match="read as a product"):
        sd.parse_model(text)

import pytest
import sympy as sp
from judging import assert_equivalent

import symdemog as sd


@pytest.mark.parametrize(
    ("text", "starts", "later"),
    [
        ("N[t+1] = rN(1 - N/K)", "N > K", "r > 4"),
        ("N[t+1] = N + rN(1 - N/K)", "N > K(1 + 1/r)", "r > 3"),
        ("N[t+1] = rN exp(-N)", False, False),
        ("N[t+1] = rN - Q", "N < Q/r", True),
        ("N[t+1] = rN/(1 - N)", "N > 1", True),
    ],
)
def test_where_a_map_turns_negative(text, starts, later):
    found = sd.parse_model(text).negativity()
    assert_equivalent(found.starts, starts)
    assert_equivalent(found.value, later)
    assert found.verify().passed


def test_a_map_that_only_levels_off_at_zero_sends_no_start_there():
    found = sd.parse_model("N[t+1] = RN/(1 + N/M) - H", assume="R > 1").negativity()
    H, M, R = sp.symbols("H M R")
    assert found.value == (H < R * M) and found.verify().passed

"""`plain` takes short cuts, and still gives what JSON would."""

import json

from hypothesis import given
from hypothesis import strategies as st

from hresflow.config.fingerprint import plain

SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.dates()
KEYS = st.text(max_size=2) | st.integers(0, 3)
VALUES = st.recursive(
    SCALARS, lambda part: st.lists(part) | st.tuples(part, part) | st.dictionaries(KEYS, part), max_leaves=8
)


@given(VALUES)
def test_a_plain_value_is_the_one_that_json_gives_back(value):
    assert repr(plain(value)) == repr(json.loads(json.dumps(value, default=str)))

from hypothesis import given
from hypothesis import strategies as st

from tolcli.notation.sizes import parse_size


@given(
    st.one_of(
        st.text(max_size=20),
        st.lists(st.sampled_from([*"0159.,+-/± %eHg°Ø", "..", "mm", "in", "deg", "1e999"]), max_size=14).map(
            "".join
        ),
    )
)
def test_any_text_is_a_size_or_a_value_error(text):
    try:
        size = parse_size(text)
    except ValueError as error:
        assert str(error)
    else:
        assert size.deviations is None or size.deviations[0] <= size.deviations[1]

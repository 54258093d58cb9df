import pytest

from xsolar import TableError

TABLE = "date,Sun (h),Rain\n2020-01-01,1,3*\n"


@pytest.mark.parametrize("variables", ["Sun", ["Sun (h)"], ("sun",)])
def test_only_the_chosen_variables_are_read(read, variables):
    assert list(read(TABLE, variables=variables)) == ["Sun"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": ["Sun", "Snow"]}, "no column 'Snow'. .* has: date, Sun, Rain"),
        ({"variables": "Sun", "codes": {"Rian": {"3*": 3}}}, "no column 'Rian'"),
        ({"variables": "Sun", "columns": {"latitude": "Y"}}, "no column 'Y'"),
        ({"codes": {-1: 0}}, r"for each column, .* as in \{'rain': \{-1: 0\}\}"),
        ({"codes": {"Rain": {"T": "none"}}}, "the number that each code stands for"),
        ({"columns": {"Fecha": "date"}}, "map a meaning to a column.* meanings are: date, year"),
        ({"columns": ["Sun"]}, "map a meaning to a column"),
        ({"decimal": ";"}, "decimal must be '.' or ',', not ';'"),
    ],
)
def test_a_wrong_argument_is_named(read, options, message):
    with pytest.raises(TableError, match=message):
        read(TABLE, **options)

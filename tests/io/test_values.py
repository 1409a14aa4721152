import pytest


def table(*values, delimiter="\t"):
    rows = (f'2024-01-{day:02}{delimiter}"{value}"\n' for day, value in enumerate(values, 1))
    return f"time{delimiter}value\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1e3", "+.5", "-2.", "−4.5", "\uff11\uff12"], [1000, 0.5, -2, -4.5, 12]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "1\xa0234,5", "1,5E3"], [1234.5, 1234, 1234.5, 1500]),
        (["7", "1'234.5"], [7, 1234.5]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["12.345", "13.456"], [12.345, 13.456]),
    ],
)
def test_numbers(read, cells, values):
    assert read(table(*cells)).values == values


def test_missing_values(read):
    words = ["unavailable", "unknown", "NAN", "", " ", "n/a", "#DIV/0!", "-INF", "1e999", "null"]
    outcome = read(table(*words, "1"))
    assert (outcome.values, outcome.bad) == ([None] * len(words) + [1], {})


def test_sentinels(read):
    text = table("-9999.00", "ERR", "-9999", "5")
    assert read(text, na=("-9999", "err")).values == [None, None, None, 5]
    assert read(text).values == [-9999, -9999, 5]
    assert "--na=-9999" in read(text).said
    assert read(table("1,5", "-999,9"), na=("-999.9",)).values == [1.5, None]


@pytest.mark.parametrize("cell", ["about 5", "5 kW", "1_000", "10²", "1,5", "1.2.3", "0x10", "1 2"])
def test_other_text_is_a_bad_row(read, cell):
    outcome = read(table("1.5", cell, "2.5"))
    assert (outcome.values, list(outcome.bad)) == ([1.5, 2.5], [3])


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_comma_that_could_group_thousands_is_not_guessed(read, delimiter):
    text = table("987", "1,234", delimiter=delimiter)
    assert "line 3: the value '1,234' could be 1234 or 1.234" in read(text).error
    assert read(text, decimal=".").values == [987, 1234]
    assert read(text, decimal=",").values == [987, 1.234]


def test_a_point_that_could_group_thousands_is_not_guessed(from_file):
    assert "--decimal" in from_file(table("987", "1.234", delimiter=";")).error


def test_a_later_value_of_a_file_settles_the_mark(from_file):
    assert from_file(table("1.234", "2.345", "3,5")).values == [1234, 2345, 3.5]


def test_json_numbers_have_a_point_whatever_the_text_has(read):
    text = '{"time": "2024-01-01", "value": "1,5"}\n{"time": "2024-01-02", "value": 1.234}\n'
    assert read(text).values == [1.5, 1.234]


def test_an_unquoted_decimal_comma_is_not_cut_off(read):
    outcome = read("time,value\n2024-01-01,12\n2024-01-02,12,5\n")
    assert outcome.values == [12]
    assert "expected 2 cells but found 3" in outcome.bad[3]

from fuzz_readers import check, mutations


def test_damaged_input_gives_rows_or_a_clear_error():
    for data in mutations(600):
        check(data)

from fuzz_state import check, recipes


def test_spoiled_state_opens_or_is_refused_clearly():
    for recipe in recipes(400):
        check(recipe)

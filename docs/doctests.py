"""For the API reference: show the doctest that ends a docstring as code, and not as a quotation."""

import griffe


class FenceDoctests(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring and "\n>>> " in obj.docstring.value:
            prose, prompt, rest = obj.docstring.value.partition("\n>>> ")
            obj.docstring.value = f"{prose}\n```pycon{prompt}{rest}\n```"

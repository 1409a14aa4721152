"""Fuzz the decoder of saved state: any bytes must give a model, or a `StateError`.

    pip install atheris
    python tests/fuzz_state.py -max_total_time=600

An input is a recipe: a sample, and some changes to its JSON or its arrays. The checksum is then
mended, as it would otherwise stop nearly everything. tests/state/test_fuzz.py runs a short round.
"""

import contextlib
import functools
import inspect
import json
import random
import resource
import struct
import sys
import warnings
from pathlib import Path

MEMORY_CAP = 2 << 30
ODD = [None, True, 0, -1, 1, 2**31, 2**63, -1e308, 0.5, "", "1d", "model", [], ["float", "nan"]]
ODD += [
    ["list", []],
    ["tuple", [1]],
    ["dict", {}],
    ["array", 0, [2**40], 0],
    ["object", "clock", {}],
]
WORDS = [struct.pack("<q", n) for n in (0, -1, 1, 7, 2**20, 2**62)]
WORDS += [struct.pack("<d", x) for x in (float("nan"), float("inf"), -1.0, 1e-300, 1e300)]


@functools.cache
def samples():
    """The version, the JSON and the array data of each fixture."""
    found = []
    for path in sorted(Path(__file__).parent.glob("state/format*/*.state")):
        data = path.read_bytes()
        version, text, block = struct.unpack_from("<IQQ", data, 8)
        found.append((version, data[28 : 28 + text], data[28 + text : 28 + text + block]))
    return found


def _places(node):
    if isinstance(node, list | dict):
        for key in range(len(node)) if isinstance(node, list) else list(node):
            yield node, key
            yield from _places(node[key])


def spoil(recipe):
    from streamdecomp._state import packing

    recipe = recipe.ljust(5, b"\0")
    version, text, block = samples()[recipe[0] % len(samples())]
    document, block = json.loads(text), bytearray(block)
    for kind, place, choice in struct.iter_unpack(
        "<BHB", recipe[1 : 1 + (len(recipe) - 1) // 4 * 4][:24]
    ):
        if kind % 4 == 0:
            start = 8 * place % (len(block) - 8)
            block[start : start + 8] = WORDS[choice % len(WORDS)]
        elif places := list(_places(document["dtypes" if kind % 16 == 1 else "root"])):
            node, key = places[place % len(places)]
            node[key] = json.loads(json.dumps(ODD[choice % len(ODD)]))
            if kind % 8 == 2:
                del node[key]
    text = json.dumps(document, separators=(",", ":")).encode()
    parts = [packing.MAGIC, struct.pack("<IQQ", version, len(text), len(block)), text, bytes(block)]
    return b"".join([*parts, packing._checksum(parts, version)])


def check(recipe):
    """Raise unless the state opens, or is refused clearly."""
    import streamdecomp as sd
    from streamdecomp._app.runner.state import open_state

    with warnings.catch_warnings(action="ignore"):
        for data in (spoil(recipe), recipe):
            for opener in (sd.Decomposer.from_bytes, sd.KeyedDecomposer.from_bytes, open_state):
                with contextlib.suppress(sd.StateError):
                    opener(data)


def recipes(count):
    rng = random.Random(0)
    return [rng.randbytes(1 + 4 * rng.randint(1, 3)) for _ in range(count)]


if __name__ == "__main__":
    import atheris

    from streamdecomp._legacy import records as old_records
    from streamdecomp._model import engine
    from streamdecomp._state import log, packing, records, storable, trees

    # One function at a time, since numba cannot compile a kernel that has been instrumented.
    for module in (engine, log, old_records, packing, records, storable, trees):
        own = [x for x in vars(module).values() if getattr(x, "__module__", "") == module.__name__]
        methods = [x for cls in filter(inspect.isclass, own) for x in vars(cls).values()]
        for function in filter(inspect.isfunction, own + methods):
            atheris.instrument_func(function)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    atheris.Setup([*sys.argv, "-timeout=60", "-max_len=25"], check)
    atheris.Fuzz()

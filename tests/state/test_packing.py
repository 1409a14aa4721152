import json
import math
import pickle
import struct
import zlib
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdecomp._state import packing, records
from streamdecomp._state import storable as formats
from streamdecomp._state.packing import StateError, pack, unpack
from streamdecomp._state.storable import storable

RECORD = np.dtype([("flag", "?"), ("sums", "f8", (2, 3)), ("n", "i4"), ("x", "f8")], align=True)


@storable("test-box")
@dataclass
class Box:
    item: object
    size: int = 0
    cache: object = field(init=False, default="fresh")

    def __post_init__(self):
        if self.size < 0:
            raise ValueError("a negative size")


def again(item):
    return unpack(pack(Box(item)), Box).item


def sealed(root, dtypes=(), block=b"", version=2):
    """State written from the description in docs/state.md."""
    text = json.dumps({"dtypes": dtypes, "root": root}).encode()
    body = b"\x89SDSTATE" + struct.pack("<IQQ", version, len(text), len(block)) + text + block
    return body + struct.pack("<I", zlib.crc32(body))


def boxed(item, **more):
    return ["object", "test-box", {"item": item, **more}]


trees = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner)
        | st.lists(inner).map(tuple)
        | st.dictionaries(st.text(), inner)
        | inner.map(Box)
    ),
    max_leaves=12,
)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(trees)
def test_any_tree_comes_back_with_its_types_and_exact_floats(tree):
    assert repr(again(tree)) == repr(tree)


@pytest.mark.parametrize(
    "array",
    [
        np.array([math.nan, -math.inf, -0.0, 5e-324]),
        np.arange(12, dtype=np.int32).reshape(3, 4).T,
        np.arange(10.0)[::-3],
        np.empty((0, 3)),
        np.array(2.5),
        np.array([True, False]),
        np.ones(3, RECORD),
        np.ones(0, RECORD),
        np.ones(2, np.dtype([("a", "u1"), ("inner", RECORD, (2,))], align=True)),
    ],
)
def test_arrays_come_back_ready_for_a_kernel(array):
    copy = again(array)
    assert (copy.dtype, copy.shape) == (array.dtype, array.shape)
    assert copy.dtype.isalignedstruct == array.dtype.isalignedstruct
    assert repr(copy) == repr(array)
    assert all(copy.flags[flag] for flag in ("WRITEABLE", "ALIGNED", "C_CONTIGUOUS"))


def test_padding_and_numpy_scalars_leave_no_trace():
    dirty = np.full(2 * RECORD.itemsize, 7, np.uint8).view(RECORD)
    for name in RECORD.names:
        dirty[name] = 0
    assert pack([dirty, np.float64(0.1), np.int64(3)]) == pack([np.zeros(2, RECORD), 0.1, 3])


def test_fields_outside_init_are_not_saved():
    box = Box(1)
    box.cache = object()
    assert unpack(pack(box), Box).cache == "fresh"


@pytest.mark.parametrize(
    "item", [object(), len, {1: 2}, np.array([None]), type("Own", (Box,), {})(1)]
)
def test_what_is_not_data_is_refused(item):
    with pytest.raises(TypeError, match="cannot be saved"):
        pack(Box(item))


def test_every_changed_or_lost_byte_is_noticed():
    data = pack(Box(np.arange(3.0)))
    for i in range(len(data)):
        for bad in (data[:i], data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :], data + data[:1]):
            with pytest.raises(StateError):
                unpack(bad, Box)


def test_the_documented_layout_opens():
    data = sealed(boxed(["array", 0, [2], 0]), [">f8"], struct.pack(">2d", 1.5, 2.5))
    array = unpack(data, Box).item
    assert array.tolist() == [1.5, 2.5]
    assert array.dtype.isnative


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "it is empty"),
        (pickle.dumps([1]), "not saved streamdecomp state"),
        (sealed(boxed(1), version=99), "format version 99.*upgrade"),
        (sealed(boxed(1, size=-1)), "a negative size"),
        (sealed(boxed(1, colour=2)), "colour"),
        (sealed(["object", "os.getcwd", {}]), "this version lacks"),
        (sealed(boxed(["array", 0, [1], 0]), ["O"], bytes(8)), "not numeric"),
        (sealed(boxed(["array", 0, [10**12], 0]), ["<f8"], bytes(8)), "outside its data"),
        (sealed(boxed([])), "cannot be used"),
        (sealed(["list", []]), "another kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_state_gets_a_clear_error(data, words):
    with pytest.raises(StateError, match=words):
        unpack(data, Box)


def test_an_older_format_goes_through_its_migration_with_its_arrays(monkeypatch):
    older = pack(Box(np.arange(3.0)))
    for module in (packing, formats):
        monkeypatch.setattr(module, "VERSION", 3)
    monkeypatch.setitem(formats.MIGRATIONS, 2, {"test-box": lambda old: {"item": 2 * old["item"]}})
    assert unpack(older, Box).item.tolist() == [0, 2, 4]
    assert unpack(pack(Box(6)), Box) == Box(6)


def test_a_record_that_has_gained_fields_opens_an_older_file():
    inner = records.record(level=0.0, sums=np.zeros(2))
    saved = records.new(records.record(n=0, trend=inner), 2)
    saved["n"], saved["trend"]["level"], saved["trend"]["sums"] = [1, 2], [3, 4], [[5, 6], [7, 8]]
    wider = records.record(gain=1.5, sums=np.zeros(2), level=0.0)
    today = records.record(limit=math.inf, trend=wider, n=0, spare=inner)
    opened = records.conform(again(saved), today)
    assert opened.dtype == today
    assert (opened["n"].tolist(), opened["limit"].tolist()) == ([1, 2], [math.inf] * 2)
    assert opened["trend"]["gain"].tolist() == [1.5, 1.5]
    assert opened["trend"]["level"].tolist() == [3, 4]
    assert opened["trend"]["sums"].tolist() == [[5, 6], [7, 8]]
    with pytest.raises(ValueError, match=r"'limit'.*upgrade"):
        records.conform(opened, saved.dtype)

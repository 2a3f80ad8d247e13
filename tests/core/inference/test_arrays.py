import pyarrow as pa

from mtcsc._inference.arrays import with_columns


def test_absent_columns_are_added_once_and_the_others_keep_their_metadata():
    schema = pa.schema([pa.field("a", pa.int64(), metadata={"unit": "m"})], {"geo": "{}"})
    table = with_columns(pa.table([[1, 2]], schema), ["c", "a", "b", "c"])
    assert table.column_names == ["a", "c", "b"]
    assert table.to_pydict() == {"a": [1, 2], "c": [None, None], "b": [None, None]}
    assert table.select(["a"]).schema.equals(schema, check_metadata=True)

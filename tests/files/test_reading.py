import json

import pytest

import owmr

LAYOUT = "1 2 07\n0 0.5\n70 60\n1 0.9\n40 30\n10 20\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_both_kinds_of_file_are_read_in_any_unicode_encoding(tmp_path, shops_data, encoding):
    shops_data["retailers"][0]["name"] = "Zürich"
    (tmp_path / "a.json").write_text(json.dumps(shops_data, ensure_ascii=False), encoding)
    (tmp_path / "b.dat").write_text(LAYOUT.replace("\n", " \r\n\r\n"), encoding)
    assert owmr.read(tmp_path / "a.json") == owmr.from_dict(shops_data)
    assert owmr.read(tmp_path / "b.dat").to_dict()["retailers"] == [
        {"demand": [10, 20], "fixed_cost": [40, 30], "holding_cost": 0.9}
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", b'{"warehouse": {},\n "retailers": [}', "line 2, column 16: not valid JSON"),
        ("a.json", b'{"name": "a", "name": "b"}', "the key 'name' is given twice"),
        ("a.json", b"[1]", "expected an object"),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.json", b" \n", "the file is empty"),
        ("a.json", b'{\n"name": "Z\xfcrich"}', "line 2 is not UTF-8"),
        ("a.doc", b"hello", "owmr reads JSON"),
        ("a.dat", LAYOUT.replace("40 30", "40").encode(), "line 5 (the fixed costs of retailer 1): expected 2 entries"),
        ("a.dat", LAYOUT.replace("10 20", "10 x").encode(), "line 6 (the demand of retailer 1), entry 2: expected a"),
        ("a.dat", LAYOUT.replace("10 20\n", "").encode(), "the file ends after line 5, before the demand"),
        ("a.dat", (LAYOUT + "2 1\n").encode(), "line 7: the file goes on"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_the_place(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(owmr.InputError) as error:
        owmr.read(tmp_path / name)
    assert str(error.value).startswith(str(tmp_path / name))
    assert message in str(error.value)

from decimal import Decimal

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from walras_protocol.errors import InputError
from walras_protocol.files.documents import read_document, write_document
from walras_protocol.limits import MAX_FILE_BYTES


@pytest.fixture(params=["C", "Python"])
def either_loader(request, monkeypatch):
    if request.param == "Python":
        monkeypatch.setattr("walras_protocol.files.yaml_documents._Loader", yaml.SafeLoader)


def test_yaml_scalars_are_numbers_only_if_they_print_as_typed(save, either_loader):
    content = "{007: [no, 007, 1e3, 12:30, 2030-01-02, 0x1F, null, '5'], 1.0: [5, -0.10], none: ~}"
    assert repr(read_document(save(content, "a.yaml"))) == repr(
        {
            "007": ["no", "007", "1e3", "12:30", "2030-01-02", "0x1F", "null", "5"],
            "1.0": [5, Decimal("-0.10")],
            "none": None,
        }
    )


@pytest.mark.parametrize("name", ["a.yaml", "a.json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "utf-32-be", "cp1252"])
def test_encodings_and_digits_are_kept(save, name, encoding):
    content = '{"Zürich": 12345678901234567890.1}\r\n' if name == "a.json" else "Zürich: 12345678901234567890.1\r\n"
    assert read_document(save(content.encode(encoding), name)) == {"Zürich": Decimal("12345678901234567890.1")}


def test_anchors_and_merges_work(save, either_loader):
    content = "base: &base {a: 1, b: 2}\nsame: *base\nother: {b: 3, <<: *base}\n---\n"
    assert read_document(save(content, "a.yaml")) == {
        "base": {"a": 1, "b": 2},
        "same": {"a": 1, "b": 2},
        "other": {"a": 1, "b": 3},
    }


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30))
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(
    f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}, *a{n}, *a{n}]}}\n" for n in range(14)
)
ALIAS_CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(1500))


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.yaml", " \n", "a.yaml: the file is empty."),
        ("a.yaml", "# only a comment\n", "a.yaml: the file is empty."),
        ("a.yaml", "a: 1\nb: 2\na: 3\n", 'a.yaml, line 3: "a" is given twice.'),
        ("a.json", '{"x": {"a": 1},\n"y": {"a": "}",\n"a": 3}}', 'a.json, line 3: "a" is given twice.'),
        ("a.yaml", "a: [1, 2\nb: 3\n", "line 2: this is not valid YAML"),
        ("a.yaml", "a:\n\tb: 1\n", "line 2: YAML is indented with spaces"),
        ("a.yaml", "a: 1\nb: \x07\n", "line 2: YAML cannot hold this control character"),
        ("a.yaml", "a: 1\n---\nb: 2\n", "line 2: a second document"),
        ("a.yaml", "a: !!python/name:os.getcwd\n", "has no meaning here"),
        ("a.yaml", "[a]: 1\n", "a key must be a name"),
        ("a.yaml", "a: &a [*a]\n", "no finished anchor"),
        ("a.yaml", BOMB, "aliases expand to more than the limit"),
        ("a.yaml", MERGE_BOMB, "aliases expand to more than the limit"),
        ("a.yaml", ALIAS_CHAIN, "nested more than 32 levels"),
        ("a.yaml", "[" * 100_000, "nested more than 32 levels"),
        ("a.json", "[" * 1_000_000, "nested more than 32 levels"),
        ("a.json", '{"a": 1,\n}', "this is not valid JSON"),
        ("a.json", "9" * 10_000, "too large"),
        ("a.yaml", "a: 1\nb: Москва".encode("cp1251"), "line 2: the text is not UTF-8"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_document_is_refused_with_place_and_cause(refusal, either_loader, name, content, expected):
    assert expected in refusal(content, name, read_document)


def test_a_file_that_is_missing_or_too_large_is_refused(tmp_path):
    path = tmp_path / "a.json"
    with pytest.raises(InputError, match="No such file"):
        read_document(path)
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        read_document(path)


NAMES = st.text(st.characters(exclude_categories=["Cs"])) | st.sampled_from(["no", "007", "1.0", "~", "<<", "=", "08"])
AMOUNTS = st.integers() | st.decimals(-(10**20), 10**20, places=9)


@given(st.dictionaries(NAMES, st.lists(NAMES | AMOUNTS, max_size=4), max_size=4), st.sampled_from(["a.yaml", "a.json"]))
def test_a_written_document_reads_back_the_same(tmp_path, document, name):
    write_document(document, tmp_path / name)
    assert read_document(tmp_path / name) == document


def test_rewriting_a_file_keeps_its_permissions_and_leaves_nothing_else(save, tmp_path):
    path = save("old", "a.yaml")
    path.chmod(0o600)
    write_document({"a": 1}, path)
    assert (path.stat().st_mode & 0o777, list(tmp_path.iterdir())) == (0o600, [path])

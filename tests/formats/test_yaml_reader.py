import pytest

from riskmon import ModelError, load_model
from riskmon.formats.text import MAX_FILE_BYTES
from tests.support.files import CONFIG
from tests.support.plants import model_of

PROJECTOR = (CONFIG / "projector.yaml").read_text(encoding="utf-8")


def load(folder, content):
    path = folder / "model.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_model(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    saved = PROJECTOR.replace("\n", newline).encode(encoding)
    assert load(tmp_path, saved) == load_model(CONFIG / "projector.yaml")


def test_scalars_are_those_of_yaml_1_2():
    model = model_of("modes: {no: {probability: 1e-3}, 007: {label: 1.10, cause: no}, on: {cause: 007}}")
    assert list(model.modes) == ["no", "007", "on"]
    assert (model.modes["no"].probability, model.modes["007"].label) == (0.001, "1.10")
    assert model.modes["on"].cause == "007"


def test_quoted_numbers_are_numbers():
    assert model_of('{format: "1", modes: {fan: {probability: "0.1"}}}').modes["fan"].probability == 0.1


def test_anchors_and_merges():
    model = model_of("modes: {a: &pump {probability: 0.1, severity: 2}, b: {<<: *pump, severity: 3}}")
    assert (model.modes["b"].probability, model.modes["b"].severity) == (0.1, 3)


def test_gates_nest_seventy_deep(tmp_path):
    assert (
        load(tmp_path, "modes: {a: , top: {cause: " + "{or: [" * 70 + "a" + "]}" * 70 + "}}").name == "model"
    )


def bomb(levels):
    lines = [f"l{level}: &l{level} [{', '.join([f'*l{level - 1}'] * 9)}]" for level in range(1, levels)]
    return "\n".join(["l0: &l0 [x]", *lines])


def tower(levels):
    return "\n".join(["l0: &l0 x", *(f"l{n}: &l{n} [*l{n - 1}]" for n in range(1, levels))])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "model.yaml: the file is empty"),
        ("- a\n- b", "expected a mapping of keys to values, not a list"),
        ("modes:\n\tfan:", "model.yaml:2: not valid YAML"),
        ("modes:\n\tfan:", "indent with spaces, not tabs"),
        ("modes:\n  fan: {probability: 0.1\n  pump:", "from line 2"),
        ("modes:\n  fan: {label: \x07}", "model.yaml:2: not valid YAML: control characters"),
        ("modes:\n  fan: {label: Arrêt}".encode("cp1252"), "model.yaml:2: not UTF-8 text (byte 0xea)"),
        ("modes: &all {fan: *all}", 'alias "all" has no finished anchor'),
        ("name:\xa0pump\nmodes:\n  fan:", "no-break space"),
        ("modes: {[a]: }", "a key must be plain text"),
        pytest.param(bomb(30), "aliases expand past the limit", id="alias bomb"),
        pytest.param(tower(200), "aliases expand past the limit", id="nested through aliases"),
        pytest.param("modes: " + "[" * 200 + "]" * 200, "nested more than 150 deep", id="nested"),
        pytest.param("modes: " + "[" * 100_000, "model.yaml:1: ", id="nested without end"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(ModelError) as refusal:
        load(tmp_path, content)
    assert message in str(refusal.value)


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ModelError, match="larger than the limit of 64 MiB"):
        load_model(tmp_path / "huge.yaml")

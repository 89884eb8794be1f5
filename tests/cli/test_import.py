import pytest

from riskmon import InputError
from tests.support.formats import probabilities, run, written

TREE = "toplevel T; T and A B; A prob=0.1; B prob=0.2;"


def test_several_open_psa_files(tmp_path):
    gate = '<opsa-mef><define-gate name="top"><not><event name="a"/></not></define-gate></opsa-mef>'
    event = '<opsa-mef><define-basic-event name="a"><float value="0.1"/></define-basic-event></opsa-mef>'
    files = written(tmp_path / "a.xml", gate), written(tmp_path / "b.xml", event)
    assert "2 modes (1 monitored)" in run("import", *files, "-o", tmp_path / "m.yaml").stdout
    assert probabilities(tmp_path / "m.yaml") == {"top": pytest.approx(0.9)}
    with pytest.raises(InputError, match="only an Open-PSA model"):
        run("import", files[0], written(tmp_path / "t.dft", TREE))


def test_standard_output_holds_only_the_model(tmp_path):
    result = run("import", written(tmp_path / "t.dft", TREE))
    assert probabilities(written(tmp_path / "m.yaml", result.stdout)) == {"T": pytest.approx(0.02)}
    assert "read as hours" in result.stderr


@pytest.mark.parametrize(("command", "name"), [("import", "m.yaml"), ("export", "m.xml")])
def test_nothing_is_overwritten_unasked(tmp_path, command, name):
    source, target = written(tmp_path / "t.dft", TREE), written(tmp_path / name, "mine")
    with pytest.raises(InputError, match="--force"):
        run(command, source, "-o", target)
    with pytest.raises(InputError, match="pand"):
        run(command, written(tmp_path / "bad.dft", "toplevel T; T pand A B;"), "-o", target, "--force")
    assert target.read_text() == "mine"
    run(command, source, "-o", target, "--force")
    assert probabilities(target) == {"T": pytest.approx(0.02)}
    with pytest.raises(InputError, match="the file being read"):
        run(command, target, "-o", target, "--force")
    with pytest.raises(InputError, match="cannot write the file"):
        run(command, source, "-o", tmp_path / "nowhere" / name)


def test_a_worksheet_with_options(tmp_path):
    sheet = written(tmp_path / "s.csv", "Was,Effect,MTTF\nLeak,Flood,1000")
    result = run("import", sheet, "--column", "mode=A", "--unit", "mttf=h", "-o", tmp_path / "m.yaml")
    assert 'mode = A "Was"' in result.stdout
    assert probabilities(tmp_path / "m.yaml", "1000h") == {"flood": pytest.approx(0.6321206)}
    assert run("import", sheet, "--column", "mood=A").exit_code == 2
    assert run("import", written(tmp_path / "t.dft", TREE), "--sheet", "A").exit_code == 2

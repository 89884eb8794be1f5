import pytest

from riskmon import Plant, load_model


@pytest.fixture
def plant_of(tmp_path):
    def make(modes, rest=""):
        path = tmp_path / "model.yaml"
        path.write_text("name: test\nmodes:\n" + "".join(f"  {mode}\n" for mode in modes) + rest)
        return Plant(load_model(path))

    return make

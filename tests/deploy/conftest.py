"""A copy of deploy/ with new secrets, whose files name this machine's paths and loopback ports."""

import shutil
import subprocess

import pytest

from tests.service.conftest import cleanup, serve  # noqa: F401
from tests.support.files import CONFIG, ROOT, program


class Deployment:
    def __init__(self, folder):
        self.folder = shutil.copytree(ROOT / "deploy", folder, ignore=shutil.ignore_patterns("secrets"))
        program("openssl")
        subprocess.run(
            [folder / "make-secrets", "plant.example", "192.0.2.7"], check=True, capture_output=True
        )

    def secret(self, name):
        return (self.folder / "secrets" / name).read_text().strip()

    def adapt(self, name, changes=()):
        file = self.folder / name
        text = (
            file.read_text().replace("/run/secrets", f"{self.folder}/secrets").replace("/models", str(CONFIG))
        )
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, str(new))
        file.write_text(text)
        return file


@pytest.fixture
def deployment(tmp_path):
    return Deployment(tmp_path / "deploy")

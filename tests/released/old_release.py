"""The released daemon and the stores that it wrote."""

import io
import lzma
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import psycopg
import pytest

from tests.released.record_stores import STORES
from tests.support.files import ROOT, program

COMMIT = "79335c3"


def load_store(store, release="0.1.0"):
    """Makes the empty store at a URL what that release's daemon left when it was killed."""
    if store.startswith("sqlite:///"):
        (folder := Path(store.removeprefix("sqlite:///")).parent).mkdir()
        with tarfile.open(STORES / f"{release}.sqlite.tar.xz") as archive:
            for member in archive:
                (folder / member.name).write_bytes(archive.extractfile(member).read())
    else:
        dump = lzma.decompress((STORES / f"{release}.postgres.sql.xz").read_bytes()).decode()
        with psycopg.connect(store, autocommit=True) as database:
            database.execute(re.sub(r"^\\.*", "", dump, flags=re.MULTILINE))  # Those lines are for psql.


def export_release(folder):
    """Returns the command that runs the released riskmon."""
    archive = subprocess.run([program("git"), "archive", COMMIT, "riskmon"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {COMMIT} is not in this checkout")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    program_text = (
        f"import sys; sys.path.insert(0, {str(folder)!r}); from riskmon.cli.main import main; main()"
    )
    return [sys.executable, "-c", program_text]

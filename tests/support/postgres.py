"""A real PostgreSQL on loopback."""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.files import program
from tests.support.waiting import free_port, wait_for

PASSWORD = "only-for-tests"


def _program(name):
    """Debian keeps the server's programs off the PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(found[-1]) if found else program(name)


class Postgres:
    def __init__(self, durable=False):
        self._fsync = f"fsync={durable}"
        initdb = _program("initdb")
        self.port, self._numbers, self._process = free_port(), itertools.count(), None
        self._folder = Path(tempfile.mkdtemp(prefix="riskmon-postgres-"))
        self._options = {"cwd": self._folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses root
            nobody = pwd.getpwnam("nobody")
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
            self._options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        command = [initdb, "-D", "data", "-U", "postgres", "-E", "UTF8", "--locale=C", "--no-sync"]
        subprocess.run(command, check=True, **self._options)
        (self._folder / "data" / "pg_hba.conf").write_text(
            "host all postgres 127.0.0.1/32 trust\nhost all riskmon 127.0.0.1/32 password\n"
        )
        self.start().run(f"CREATE ROLE riskmon LOGIN PASSWORD '{PASSWORD}'")

    def start(self):
        command = [_program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self._process = subprocess.Popen([*command, "-c", self._fsync], **self._options)
        wait_for(self._answers, "PostgreSQL")
        return self

    def _answers(self):
        assert self._process.poll() is None, "PostgreSQL has ended"
        try:
            return self.run("SELECT 1")
        except psycopg.OperationalError:
            return False

    def run(self, sql, url="/postgres"):
        """As the superuser, in the database of a URL."""
        name = url.rpartition("/")[2]
        with psycopg.connect(f"postgresql://postgres@127.0.0.1:{self.port}/{name}", autocommit=True) as admin:
            cursor = admin.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, options=""):
        """Its URL, for an owner with no other privilege."""
        name = f"store{next(self._numbers)}"
        self.run(f"CREATE DATABASE {name} OWNER riskmon {options}")
        return f"postgresql://riskmon:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def crash(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait(60)

    @contextmanager
    def away(self):
        self.crash()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def hung(self):
        """It keeps its connections open, and answers nothing."""
        rows = self.run("SELECT pid FROM pg_stat_activity WHERE usename = 'riskmon'")
        processes = [self._process.pid, *(row[0] for row in rows)]
        try:
            for process in processes:
                os.kill(process, signal.SIGSTOP)
            yield
        finally:
            for process in reversed(processes):
                os.kill(process, signal.SIGCONT)

    def remove(self):
        self.crash()
        shutil.rmtree(self._folder)

"""`send`, `serve` and `demo`, as a user types them."""

import json
import os
import re
import socket
import subprocess
import sys
import zipfile

import httpx
import pytest

from tests.support.daemons import PROJECTOR
from tests.support.files import CONFIG, RISKMON, ROOT
from tests.support.waiting import free_port, wait_for


def riskmon(*arguments):
    done = subprocess.run(
        [*RISKMON, *map(str, arguments)], capture_output=True, text=True, cwd=ROOT, timeout=300
    )
    assert "Traceback" not in done.stderr
    return done.returncode, done.stdout + done.stderr


def test_probes_answer_head(serve):
    port = serve().http_port
    for probe in ("healthz", "readyz"):
        assert httpx.head(f"http://127.0.0.1:{port}/{probe}", trust_env=False).status_code == 200


def test_mistakes_end_with_their_cause(tmp_path):
    port = free_port()
    serve = ["serve", PROJECTOR, "--data", tmp_path]
    assert riskmon("serve")[0] == 2
    assert "is a config, not a model" in riskmon("serve", CONFIG / "riskmon.yaml")[1]
    assert riskmon(*serve, "--age", "2000") == (
        1,
        '--age: duration "2000" has no unit: write "2000h" or "2000s"\n',
    )
    status, text = riskmon("send", "p", "m", "present", "--mqtt", f"embedded:{port}")
    assert (status, "Start riskmon serve" in text) == (1, True)
    with socket.create_server(("127.0.0.1", port)):
        status, text = riskmon(*serve, "--mqtt", f"embedded:{port}", "--http", free_port())
    assert (status, f"port {port} is taken" in text) == (1, True)


def test_check_takes_a_config():
    status, text = riskmon("check", "config/riskmon.yaml")
    *assumptions, verdict = text.splitlines()
    assert (status, verdict) == (0, "config/riskmon.yaml: the config is valid: 2 plant(s)")
    assert len(assumptions) == 2 and all('with no "coverage"' in line for line in assumptions)


def test_check_tells_of_a_missing_tls_file(tmp_path):
    config = tmp_path / "riskmon.yaml"
    config.write_text(f"plants: [{PROJECTOR}]\nhttp: {{cert_file: gone.pem}}")
    status, text = riskmon("check", config)
    assert (status, "gone.pem cannot be read here" in text) == (0, True)


def test_check_tells_of_an_origin_in_the_future(tmp_path):
    config = tmp_path / "riskmon.yaml"
    origins = {"built": "2020-01-01T00:00:00Z", "planned": "2999-01-01T00:00:00Z"}
    plants = (f"{{model: {PROJECTOR}, id: {id}, origin: {origin}}}" for id, origin in origins.items())
    config.write_text(f"plants: [{', '.join(plants)}]")
    status, text = riskmon("check", config)
    assert (status, "origin of planned is in the future" in text, "of built" in text) == (0, True, False)


def test_odd_names_end_with_their_cause(serve, tmp_path):
    store = f"sqlite:///{tmp_path}/riskmon.db"
    serve(store=store)
    status, text = riskmon("backup", "a" * 300, "--store", store)
    assert (status, "too long" in text) == (1, True)
    status, text = riskmon("journal", "caf\udce9", "--store", store)
    assert (status, "unknown plant" in text) == (1, True)


def test_a_library_s_warning_is_a_json_line_too():
    script = (
        "import warnings; from riskmon.service.logs import set_up_logs;"
        " set_up_logs('info'); warnings.warn('odd')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=ROOT, check=True)
    assert "UserWarning: odd" in json.loads(done.stderr)["event"]


def test_the_demo_runs_from_a_wheel(tmp_path, cleanup):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site, output = tmp_path / "site", tmp_path / "output"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    for packaged in ("service/dashboard/index.html", "service/tank.yaml", "cli/starter/model.yaml"):
        assert (site / "riskmon" / packaged).exists()
    # The kernels are not what is tried here, and compiling them again is slow.
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_DISABLE_JIT": "1"}
    with output.open("w") as file:
        command = [*RISKMON, "demo", "--http", str(free_port()), "--mqtt", f"embedded:{free_port()}"]
        demo = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=file, stderr=file)
    cleanup.callback(demo.kill)
    wait_for(lambda: "Ctrl-C" in output.read_text() or demo.poll() is not None, output.read_text)
    demo.terminate()
    assert demo.wait(60) == 0, output.read_text()
    assert re.search(
        r"bulb_burnt: danger in (20|19) min.* Unplug the projector before \S*\d\d:\d\d", output.read_text()
    )


@pytest.mark.long
def test_the_demo_plays_the_tank_s_story(tmp_path, cleanup):
    output = tmp_path / "output"
    with output.open("w") as file:
        command = [*RISKMON, "demo", "tank", "--http", str(free_port()), "--mqtt", f"embedded:{free_port()}"]
        demo = subprocess.Popen(command, cwd=ROOT, stdout=file, stderr=file)
    cleanup.callback(demo.kill)
    wait_for(lambda: "Ctrl-C" in output.read_text() or demo.poll() is not None, output.read_text, timeout=300)
    demo.terminate()
    assert demo.wait(60) == 0, output.read_text()
    scenes = "risk budget used up in.*check first: Inlet valve.*check first: Common cause"
    scenes += ".*explained by: Common cause of switch_a_failed and switch_b_failed\\n(?!.*likely causes)"
    assert re.search(scenes, output.read_text(), re.DOTALL), output.read_text()

"""Bindings from a table, what `check` says of bindings, and the listening command."""

import csv
import io
import json
import re
import subprocess
import time

import openpyxl
import pytest

from riskmon.cli.check import check
from riskmon.model.errors import ModelError
from riskmon.monitor.signals.bindings import Binding
from riskmon.service.config import ConfigSource, read_config
from tests.support.daemons import PROJECTOR
from tests.support.files import RISKMON, ROOT
from tests.support.gateways import TOPIC, TRIP
from tests.support.sparkplug import metric, payload

[TABLE] = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/signals.md").read_text(), re.DOTALL)
_SHARED = {key: TRIP[key] for key in ("topic", "each", "field", "time", "quality")} | {"stale_after": "30s"}
MEANT = (
    Binding(**_SHARED, where={"id": "Line1.PLC.Trip"}, coverage=0.9, mode="fan_stuck", present=1, absent=0),
    Binding(**_SHARED, where={"id": "Line1.PLC.Temp"}, valid=(-50, 400), mode="no_ventilation", above=90),
)


def config_with(tmp_path, model=PROJECTOR, mqtt="embedded", **keys):
    (file := tmp_path / "riskmon.json").write_text(
        json.dumps({"mqtt": mqtt, "plants": [{"model": model, **keys}]})
    )
    return file


def read(tmp_path, text=None, name="tags.csv"):
    if text is not None:
        (tmp_path / name).write_text(text)
    config = read_config(ConfigSource(config_with(tmp_path, bindings_file=name)))
    return config.plants["projector"].settings.bindings, config.notices


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", ";")
        .replace("0.9", "0,9")
        .replace("true", "TRUE")
        .replace("-50..400", "[-50, 400]"),
        "\ufeffTags of line 1\n\n"
        + TABLE.replace("stale_after", "Stale after").replace("0.9", "90%")
        + ",,\n",
    ],
    ids=["as documented", "with semicolons", "with a title"],
)
def test_a_table_gives_the_same_bindings_as_a_config(tmp_path, text):
    assert read(tmp_path, text)[0] == MEANT


def test_a_workbook_with_numbers_and_booleans_and_other_columns(tmp_path):
    book, typed = openpyxl.Workbook(), {"true": True, "0.9": 0.9, "1": 1, "0": 0, "90": 90, "": None}
    for row, note in zip(csv.reader(io.StringIO(TABLE)), ["Description", "Fan", "Lamp"], strict=True):
        book.active.append([note, *(typed.get(cell, cell) for cell in row)])
    book.save(tmp_path / "tags.xlsx")
    bindings, notices = read(tmp_path, name="tags.xlsx")
    assert bindings == MEANT and '"Description" is no key' in notices[0]


def test_lists_and_sparkplug_in_a_table(tmp_path):
    text = "sparkplug.group,sparkplug.node,sparkplug.metric,mode,present\n"
    text += "Plant,007,Fan/State,fan_stuck,TRIP | fault"
    [binding], _ = read(tmp_path, text)
    assert (binding.address, binding.present) == ("spBv1.0/Plant/007", ("trip", "fault"))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (
            TABLE.replace("fan_stuck", "fan_stuk"),
            'tags.csv:2: unknown mode "fan_stuk"; did you mean "fan_stuck"',
        ),
        (TABLE.replace("stale_after", "stale_afer"), 'I1: unknown column "stale_afer"'),
        (TABLE.replace("0.9", "1.9"), "tags.csv:2: coverage: probability 1.9 is outside"),
        (TABLE.replace(",90", ',"1,500"'), "decimals or thousands"),
        (TABLE.replace(",90", ",#REF!"), "N3: the cell holds a spreadsheet error"),
        (TABLE.replace("absent", "present"), 'two columns "present"'),
        ('topic,mode,present\nt,fan_stuck,"TRIP, FAULT"', "part the values"),
        ("topic,mode,present\nt,fan_stuck,TRIP,FAULT", "a column with no heading"),
        ("topic,mode,present\nspBv1.0/#,fan_stuck,1", 'bind it by "sparkplug'),
        ("name,address\na,b", "no row has headings"),
        (None, "cannot read the file"),
    ],
)
def test_mistakes_are_told_with_their_place(tmp_path, text, told):
    with pytest.raises(ModelError, match=re.escape(told)):
        read(tmp_path, text)


def test_true_as_a_german_spreadsheet_saves_it_is_still_true(tmp_path, capsys):
    [binding], _ = read(tmp_path, "topic;mode;present\nfan;fan_stuck;WAHR")
    assert binding.is_faulty(binding.value(True), False) and not binding.is_faulty(binding.value(0), False)
    check([tmp_path / "riskmon.json"])
    assert "even an error code" in capsys.readouterr().out


def test_check_says_what_is_assumed(tmp_path, capsys):
    (tmp_path / "m.yaml").write_text(
        "modes: {a: {periodic_test: {rate: 1e-6/h, every: 1y}},"
        " b: {exponential: {mttf: 1y}}, c: {probability: 0.1}}"
    )
    bindings = [TRIP | {"mode": "a"}, TRIP | {"mode": "b"}, TRIP | {"mode": "c", "coverage": 0.9}]
    check([config_with(tmp_path, "m.yaml", bindings=bindings)])
    notices = [line for line in capsys.readouterr().out.splitlines() if "signals on" in line]
    assert [notice.split('"')[1] for notice in notices] == ["a", "b", "c", "c"]
    assert "deleted from a live gateway" in notices[3]
    assert "no proof test" in notices[0] and "one full check" in notices[1] and "goes on being" in notices[2]


def test_listen_shows_what_each_binding_would_do_and_publishes_nothing(tmp_path, mosquitto, listen, cleanup):
    (tmp_path / "tags.csv").write_text(TABLE)
    door = {"sparkplug": {"group": "G", "node": "N", "metric": "Door"}, "mode": "cables_broken", "present": 1}
    file = config_with(tmp_path, mqtt=mosquitto.url, bindings_file="tags.csv", bindings=[door])
    client = listen(mosquitto.port, "#")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = cleanup.enter_context(
        subprocess.Popen([*RISKMON, "listen", file, "--for", "3s"], cwd=ROOT, **pipes)
    )
    assert "Listening for 3 binding(s)" in command.stderr.readline()
    client.publish(TOPIC, {"tags": []})
    client.publish(
        TOPIC, {"values": [{"id": "Line1.PLC.Trip", "v": True, "q": True, "t": time.time() - 900}]}
    )
    client.publish("spBv1.0/G/NBIRTH/N", payload(metric("Door", datatype=12, string="\x1b[2J"), seq=0))
    printed = command.stdout.read()
    assert command.wait() == 0 and len(client.messages) == 3 and "\x1b" not in printed
    for line in (
        'kepware/line1: no binding finds its signal in {"tags": []}',
        "kepware/line1 Line1.PLC.Trip = true: faulty, for mode fan_stuck",
        "would report fan_stuck present, since 15 min",
        "would refuse: Door: ",
        "projector: 3 signal(s): 0 healthy, 1 faulty, 2 unknown",
        "Line1.PLC.Temp: unknown (it has not been heard yet)",
    ):
        assert line in printed

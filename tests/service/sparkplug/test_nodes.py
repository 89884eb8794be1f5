"""The host application's rules, from bytes to the journal, with no broker."""

import gzip
import random
import zlib

import pytest

from riskmon.monitor.signals.bindings import SparkplugMetric
from riskmon.service.sparkplug.nodes import Nodes
from tests.support.gateways import PAYLOADS, Rig
from tests.support.sparkplug import field, metric, payload

WHERE = {"group": "Plant", "node": "edge1", "device": "fan"}
TRIP = {"sparkplug": WHERE | {"metric": "Trip"}, "mode": "fan_stuck", "present": 1, "absent": 0}


class Host:
    """A plant behind the host's rules, and an edge node that numbers its messages."""

    def __init__(self, plant):
        self.plant, self.nodes, self.seq = plant, Nodes(2.0), 0
        self.nodes.follow(each.sparkplug for each in plant.fleet.config.plants["projector"].settings.bindings)
        [self.node] = self.nodes.by_name.values()

    def raw(self, verb, data, device="fan"):
        topic = f"spBv1.0/Plant/{verb}/edge1" + (f"/{device}" if verb.startswith("D") else "")
        self._pass(self.nodes.take(topic, data, self.plant.clock.steady()))

    def next(self, *metrics):
        self.seq += 1
        return payload(*metrics, seq=(self.seq - 1) % 256, timestamp=self.time())

    def time(self, ago=0):
        return round((self.plant.clock.wall() - ago) * 1000)

    def send(self, verb, *metrics, **options):
        self.raw(verb, self.next(*metrics), **options)

    def births(self, *metrics, bd_seq=7):
        self.seq = 0
        self.send("NBIRTH", metric("bdSeq", datatype=4, long=bd_seq))
        self.send("DBIRTH", *(metrics or [metric("Trip", alias=0, datatype=11, boolean=False)]))

    def trip(self, value=True, **keys):
        self.send("DDATA", metric(alias=0, boolean=value, **keys))

    def wait(self, seconds):
        self.plant.wait(seconds, step=seconds)
        self._pass(self.nodes.pass_time(self.plant.clock.steady()))

    def _pass(self, reports):
        self.plant.worker.take_reports(reports)
        self.plant.worker.run_pending()

    @property
    def state(self):
        signal = self.plant.signal()
        return signal.reason or signal.state


@pytest.fixture
def host(tmp_path, cleanup):
    def start(*bindings, **options):
        plant = Rig(tmp_path, bindings or [TRIP], **options)
        cleanup.callback(plant.database.close)
        return Host(plant.start())

    return start


def values_of(*messages, names):
    nodes, found = Nodes(2.0), {}
    nodes.follow(SparkplugMetric(**WHERE, metric=name) for name in names)
    for verb, data in messages:
        for report in nodes.take(f"spBv1.0/Plant/{verb}/edge1/fan", data, 0.0):
            found |= {name: sample.flaw or sample.value for name, sample in report.samples}
    return found


def test_the_values_that_tahu_sent():
    birth, data = ((PAYLOADS / f"sparkplug-{name}.bin").read_bytes() for name in ("dbirth", "ddata"))
    sent = {
        "Trip": False,
        "Temp": -5,
        "Word": 4_000_000_000,
        "Flow": 0.1,
        "I32": -7,
        "I64": -9,
        "M1/Trip": False,
    }
    assert values_of(("DBIRTH", birth), names=sent) == sent
    assert values_of(("DBIRTH", birth), ("DDATA", data), names=sent) == sent | {"Trip": True}
    assert values_of(("DBIRTH", birth), names=["trip"]) == {"trip": "the birth has no such metric"}


def test_a_recorded_trip_that_overtakes_its_birth_and_then_turns_bad(host):
    site = host(now=1798047933.3)
    site.send("NBIRTH")
    for verb in ("DDATA", "DBIRTH"):
        site.raw(verb, (PAYLOADS / f"sparkplug-{verb.lower()}.bin").read_bytes())
    assert (site.plant.journal(), site.state) == (["absent", "present"], "faulty")
    site.seq = 3
    site.trip(False, quality=0)
    assert (site.plant.probability(), site.plant.doubts()) == (1, ["signal.Plant.edge1"])


def test_a_type_comes_from_the_birth_and_members_from_their_template():
    members = [
        metric("Temp", datatype=2, int=0),
        metric("Inner", datatype=19, members=[metric("On", boolean=False)]),
    ]
    birth = "DBIRTH", payload(metric("M1", alias=9, datatype=19, members=members), metric("Blob", bytes=b"1"))
    inner = metric("Inner", members=[metric("On", boolean=True)])
    data = "DDATA", payload(metric(alias=9, members=[metric("Temp", int=65531), inner]))
    names = ["M1/Temp", "M1/Inner/On"]
    assert values_of(birth, data, names=names) == {"M1/Temp": -5, "M1/Inner/On": True}
    stale = "DDATA", payload(metric(alias=9, quality=500, members=[]))
    assert values_of(birth, stale, names=names) == dict.fromkeys(names, "its quality is stale")
    assert "bytes value" in values_of(birth, names=["Blob"])["Blob"]
    assert "sign" in values_of(("DDATA", payload(metric("T", int=4294967291))), names=["T"])["T"]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"value": False, "null": True}, "the value is null"),
        ({"value": None}, "the value is null"),
        ({"value": False, "quality": 500}, "its quality is stale"),
        ({"value": False, "historical": True}, "faulty"),
    ],
)
def test_what_does_not_clear_a_trip(host, keys, reason):
    site = host()
    site.births()
    site.trip()
    site.trip(**keys)
    assert (site.state, site.plant.probability()) == (reason, 1)
    site.trip(False, quality=192)
    assert site.plant.journal() == ["absent", "present", "absent"]


def test_history_gives_the_onset_of_a_trip_that_a_birth_shows(host):
    site = host()
    site.births(metric("Trip", alias=0, datatype=11, boolean=True))
    site.trip(historical=True, timestamp=site.time(ago=900))
    assert site.plant.last("risk", "bulb_burnt")["danger_date"]["age_s"] == 7_200_000 + 300


def test_a_death_counts_only_with_the_number_of_its_birth(host):
    site = host()
    site.births(bd_seq=7)
    site.raw("NDEATH", payload(metric("bdSeq", long=6)))
    assert site.state == "healthy"
    site.raw("NDEATH", payload(metric("bdSeq", long=7)))
    assert (site.state, site.node.wants_birth) == ("its edge node has died", False)
    site.births(bd_seq=8)
    site.send("DDEATH")
    assert site.state == "its device has died"


def test_a_rebirth_raises_no_alarm_unless_the_device_is_left_out(host):
    site = host()
    site.births()
    site.births()
    site.wait(11)
    assert site.plant.all("alarms", "signal.Plant.edge1") == []
    site.seq = 0
    site.send("NBIRTH", metric("bdSeq", long=7))
    site.wait(11)
    assert site.state == "its edge node was born without its device"


def test_numbers_go_round_across_devices_and_a_copy_is_no_gap(host):
    site = host()
    site.births()
    for _ in range(300):
        site.send("DDATA", metric("Level", double=1.0), device="tank")
    data = site.next(metric(alias=0, boolean=True))
    site.raw("DDATA", data)
    site.trip(False)
    site.raw("DDATA", data)
    site.wait(3)
    assert (site.plant.journal(), site.state) == (["absent", "present", "absent"], "healthy")
    assert not site.node.wants_birth


def test_after_a_gap_a_trip_is_believed_but_health_needs_a_birth(host):
    site = host()
    site.births()
    site.seq += 1
    site.trip()
    site.wait(1.9)
    assert site.state == "healthy"
    site.wait(0.2)
    site.trip(False)
    assert "no birth has come" in site.state and site.plant.probability() == 1
    asked = [now for now in range(1000) if site.node.may_ask(now)]
    assert asked == [0, 5, 15, 35, 75, 155, 315, 615, 915]
    site.births()
    assert (site.state, site.plant.doubts(), site.node.may_ask(2000)) == ("healthy", [], False)


def test_an_alias_that_no_birth_gave(host):
    site = host()
    site.births()
    site.send("DDATA", metric(alias=44, boolean=True))
    assert "aliases" in site.state and site.node.wants_birth


def test_after_a_restart_only_a_birth_shows_that_a_node_is_alive(host):
    site = host(TRIP | {"coverage": 0.9})
    site.births()
    site.plant.start().wait(61, step=10)
    assert (site.state, site.plant.doubts()) == ("no birth has come", ["signal.Plant.edge1"])
    assert [event.details.continuing for event in site.plant.events()] == [True, False]


def compressed(body, algorithm=None):
    named = [metric("algorithm", datatype=12, string=algorithm)] if algorithm else []
    return payload(*named) + field(4, "SPBV1.0_COMPRESSED") + field(5, body)


def nested(depth):
    inner = metric("Trip", boolean=True)
    for _ in range(depth):
        inner = metric("M", members=[inner])
    return payload(inner)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"Trip": true}', "looks like JSON"),
        (payload(metric("Trip", boolean=True))[:-1], "damaged"),
        (nested(200), "nested too deep"),
        (compressed(b"nonsense"), "compressed payload is damaged"),
        (compressed(zlib.compress(b"\x18\x02" * 50)[:-6]), "cut short"),
        (compressed(gzip.compress(bytes(2**25), 1), "gzip"), "limit of 16,777,216"),
        (compressed(b"", "LZ4"), '"LZ4"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_payload_is_refused_with_its_cause_and_the_next_is_handled(host, data, cause):
    site = host()
    site.births()
    site.raw("DDATA", data)
    site.seq += 1
    [refusal] = site.plant.refusals()
    assert cause in refusal and cause in site.state
    site.trip()
    assert site.state == "faulty"


def test_damaged_payloads(host):
    hot = {"sparkplug": WHERE | {"metric": "Temp"}, "mode": "cables_broken", "above": 90}
    site, chance = host(TRIP, TRIP | {"sparkplug": WHERE | {"metric": "M1/Trip"}}, hot), random.Random(15)
    whole = [
        (PAYLOADS / "sparkplug-dbirth.bin").read_bytes(),
        payload(metric("Temp", quality=0, double=1e308)),
    ]
    whole.append(compressed(zlib.compress(whole[0])))
    for turn in range(600):
        data = bytearray(chance.choice(whole))
        for _ in range(chance.randrange(1, 4)):
            place = chance.randrange(len(data))
            data[place : place + chance.randrange(2)] = chance.randbytes(chance.randrange(3))
        site.raw(chance.choice(["DBIRTH", "DDATA"] * 5 + ["NBIRTH", "NDEATH", "DDEATH"]), bytes(data))
        if turn % 20 == 0:
            site.wait(3)
    assert len(site.plant.refusals()) > 100
    site.births()
    site.trip()
    assert site.plant.probability() == 1

"""Events for the projector, and what became of them."""

from tests.support.waiting import wait_for

STUCK = {"mode": "fan_stuck", "state": "present"}
REPAIRED = {"mode": "fan_stuck", "state": "repaired"}
EVENTS, SUMMARY, BULB = (f"riskmon/projector/{end}" for end in ("events", "summary", "risk/bulb_burnt"))
STATUS = "riskmon/_status/default"


def numbered(number):
    """Its source tells it from every other. Only the even ones have an id."""
    event = {"mode": "cables_broken", "state": "absent", "source": str(number)}
    return event if number % 2 else event | {"id": f"event-{number}"}


def publish_numbered(client, numbers, topic=EVENTS):
    """Returns when the broker has them all."""
    for sent in [client.publish(topic, numbered(number), wait=False) for number in numbers]:
        sent.wait_for_publish(60)


def total(daemon, plant="projector"):
    return daemon.get(f"{plant}/events", limit=1)["total"]


def assert_each_once(daemon, client, count):
    """The journal holds the numbered events below `count`, in order. A last one shows that no more come."""
    publish_numbered(client, [count])

    def is_last():
        newest = daemon.get("projector/events", limit=1, order="newest")["items"]
        return newest and newest[0]["source"] == str(count)

    wait_for(is_last, lambda: f"event {count}, with {total(daemon)} so far", timeout=120)
    pages = (
        daemon.get("projector/events", limit=10_000, offset=at) for at in range(0, total(daemon), 10_000)
    )
    assert [int(item["source"]) for page in pages for item in page["items"]] == list(range(count + 1))


def wait_status(client, wanted, topic=STATUS):
    client.wait(topic, lambda status: status == wanted)


def wait_unready(daemon, cause):
    def problems():
        return daemon.http.get("/readyz").json()["problems"]

    wait_for(lambda: daemon.status_of("/healthz"), "the HTTP server")
    wait_for(lambda: any(cause in each for each in problems()), lambda: f"{cause!r} among {problems()}")
    assert daemon.status_of("/readyz") == 503

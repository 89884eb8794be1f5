"""Each private name of aiomqtt and paho still does what the daemon needs of it."""

import asyncio

import aiomqtt
from paho.mqtt.client import MQTTMessage

from riskmon.service.mqtt.internals import ClientInternals, topic_of


def test_the_session_flag_and_a_drop_that_leaves_the_will(mosquitto, listen):
    watcher, kept = listen(mosquitto.port, "will"), []

    async def connect_twice():
        for ends_cleanly in (True, False):
            will = aiomqtt.Will("will", f"{ends_cleanly=}")
            client = aiomqtt.Client(
                "127.0.0.1", mosquitto.port, identifier="a", clean_session=False, will=will
            )
            internals = ClientInternals(client)
            internals.on_connect(kept.append)
            await client.__aenter__()
            assert internals.paho.is_connected() and not internals.lost.done()
            if ends_cleanly:
                await client.__aexit__(None, None, None)
                assert internals.lost.done()
            else:
                internals.drop()
                assert internals.paho.socket() is None

    asyncio.run(connect_twice())
    watcher.wait("will")
    assert (kept, watcher.all("will")) == ([False, True], ["ends_cleanly=False"])


def test_a_topic_that_is_not_utf_8_is_read_all_the_same():
    assert topic_of(MQTTMessage(topic=b"caf\xe9/\xc3\xa9")) == "caf\ufffd/é"

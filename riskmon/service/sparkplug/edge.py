"""riskmon as a Sparkplug edge node, with a device for each plant.

Its death certificate is the connection's will, so the tags go stale however the daemon ends. It also leaves
the broker while it takes no events in: figures that nothing updates must not look good.
"""

from collections.abc import Callable, Collection, Mapping

import aiomqtt

from riskmon.model.errors import EventError
from riskmon.service.mqtt.connection import Connection, Message
from riskmon.service.notes import GroupNotes
from riskmon.service.retained import Follower, RetainedCache
from riskmon.service.settings import EdgeNodeSettings, MqttSettings
from riskmon.service.sparkplug.link import Link, milliseconds_now
from riskmon.service.sparkplug.payloads import (
    BD_SEQ,
    REBIRTH,
    Tag,
    decode,
    encode,
    read_state,
    state_topic,
    topic_for,
)
from riskmon.service.sparkplug.schema import DataType
from riskmon.service.sparkplug.tags import mode_of, plant_tags

_NOTE = "sparkplug_bd_seq"


class EdgeNode(Link):
    """Follows the retained cache, and publishes the tags that change."""

    def __init__(
        self,
        mqtt: MqttSettings,
        settings: EdgeNodeSettings,
        client_id: str,
        retained: RetainedCache,
        notes: GroupNotes,
        is_able: Callable[[], bool],
    ) -> None:
        super().__init__(mqtt, client_id, is_able)
        self._group, self._node, self._retained, self._notes = settings.group, settings.node, retained, notes
        self._commands = topic_for(self._group, "NCMD", self._node)
        self._host_topic = state_topic(settings.primary_host) if settings.primary_host else None
        self._host_state = False, 0.0
        self._follower = Follower(self._wake.set)
        retained.follow(self._follower)
        self._modes: Mapping[str, Collection[str]] = {}
        self._published: dict[str, dict[str, Tag]] = {}
        self._bd_seq = Tag(BD_SEQ, DataType.INT64, 0)
        self._seq = 0
        self._is_born = self._owes_births = False

    def follow(self, modes: Mapping[str, Collection[str]]) -> None:
        """The monitored modes, by plant. A device's tags can change only with a birth."""
        self._owes_births = self._owes_births or modes != self._modes
        self._modes = modes

    def _filters(self) -> Collection[str]:
        return [self._commands, *([self._host_topic] if self._host_topic else [])]

    def _will(self) -> aiomqtt.Will:
        """The number is the group's, so that a standby goes on from where the last active daemon stopped."""
        self._notes.set(_NOTE, number := (self._notes.get(_NOTE, -1) + 1) % 256)
        self._bd_seq = self._bd_seq._replace(value=number)
        self._is_born, self._owes_births, self._published, self._host_state = False, True, {}, (False, 0.0)
        death = encode([self._bd_seq], milliseconds_now())
        return aiomqtt.Will(topic_for(self._group, "NDEATH", self._node), death, qos=1, retain=False)

    def _take(self, message: Message) -> None:
        """A rebirth is the only command that it obeys."""
        if message.topic == self._host_topic:
            if (state := read_state(message.payload)) and state[1] >= self._host_state[1]:
                self._host_state = state
            return
        try:
            metrics = decode(message.payload).metrics
        except EventError:
            return
        self._owes_births |= any(each.name == REBIRTH.encode() and each.boolean_value for each in metrics)

    def _work(self, connection: Connection) -> bool:
        if self._host_topic and not self._host_state[0]:
            return not self._is_born
        if not connection.has_room:  # The changes wait in the cache, where a later one replaces an earlier.
            return True
        if self._owes_births:
            self._publish_births(connection)
        changed: dict[str, dict[str | None, None]] = {}
        for topic in self._follower.pending:
            changed.setdefault(topic.plant, {})[mode_of(topic)] = None
        self._follower.pending.clear()
        for plant in changed.keys() & self._published.keys():
            modes = [mode for mode in changed[plant] if mode is not None and mode in self._modes[plant]]
            tags = plant_tags(self._retained.payloads, plant, modes, None in changed[plant])
            if news := [tag for tag in tags if self._published[plant][tag.name] != tag]:
                self._publish(connection, "DDATA", plant, news)
        return True

    def _publish_births(self, connection: Connection) -> None:
        for plant in self._published.keys() - self._modes.keys():
            self._publish(connection, "DDEATH", plant, [])
        self._seq, self._is_born, self._owes_births, self._published = 0, True, False, {}
        self._follower.pending.clear()
        self._publish(connection, "NBIRTH", None, [self._bd_seq, Tag(REBIRTH, DataType.BOOLEAN, False)])
        for plant, modes in self._modes.items():
            self._publish(
                connection, "DBIRTH", plant, plant_tags(self._retained.payloads, plant, modes, True)
            )

    def _publish(self, connection: Connection, verb: str, plant: str | None, tags: Collection[Tag]) -> None:
        payload, self._seq = encode(tags, milliseconds_now(), self._seq), (self._seq + 1) % 256
        connection.publish(topic_for(self._group, verb, self._node, plant), payload, retain=False, qos=0)
        if plant is not None:
            self._published.setdefault(plant, {}).update((tag.name, tag) for tag in tags)

    def _dropped(self, cause: str) -> None:
        """The will has told the hosts."""

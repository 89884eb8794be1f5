"""How long to wait after a connection has failed, and what to say of it."""

import time

import structlog

FIRST_WAIT, LONGEST_WAIT, LONGEST_WAIT_FOR_RIVAL = 0.1, 2.0, 30.0
MANY_DROPS, WINDOW = 3, 120.0

log = structlog.get_logger()


class Reconnection:
    """Remembers the latest failures. MQTT 3.1.1 gives no reason for a drop, so none is named unproved."""

    def __init__(self, client_id: str, broker: str) -> None:
        self._client_id, self._broker = client_id, broker
        self._wait, self._last_cause = FIRST_WAIT, ""
        self._drops: list[float] = []
        self._rival_until = 0.0

    def saw_rival(self) -> None:
        """Messages of the session have gone to someone else."""
        self._rival_until = time.monotonic() + WINDOW

    @property
    def keeps_dropping(self) -> bool:
        return len(self._drops) == MANY_DROPS and self._drops[-1] - self._drops[0] < WINDOW

    def after(self, cause: str, is_unexplained: bool) -> float:
        """Log a failure, and return the seconds to wait. A broker that restarts also refuses for a while."""
        now = time.monotonic()
        self._drops = [*self._drops, now][-MANY_DROPS:] if is_unexplained else []
        if is_unexplained and now < self._rival_until:
            self._wait = min(2 * self._wait + 1, LONGEST_WAIT_FOR_RIVAL)
            log.error(
                "the broker gives our session away: most likely another daemon uses the same client id;"
                " give each its own --group, or give both one PostgreSQL --store",
                client_id=self._client_id,
                retry_in_s=round(self._wait, 1),
            )
        elif self.keeps_dropping:
            self._wait = min(2 * self._wait, LONGEST_WAIT)
            log.error(
                "the connection keeps being dropped, with no reason given; the broker's log may have one,"
                " such as a packet over its limit, a topic that it does not allow, or a client id in use",
                broker=self._broker,
            )
        else:
            self._wait = FIRST_WAIT if is_unexplained else min(2 * self._wait, LONGEST_WAIT)
            if is_unexplained or cause != self._last_cause:
                log.error("no connection to the broker", broker=self._broker, cause=cause)
        self._last_cause = cause
        return self._wait

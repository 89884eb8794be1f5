"""A real SMTP server on loopback, which keeps what it is sent."""

from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.support.waiting import free_port, wait_for


class MailServer:
    """Give the daemon `notify=mail.url()`, then `mail.wait("fan_stuck")`."""

    def __init__(self):
        self.port, self._controller = free_port(), None
        self._received = []
        self.unknown = set()
        """The addresses that it refuses."""

    def url(self, *to):
        """The Apprise URL of a mailbox here."""
        addresses = ",".join(to or ["desk@plant.test"])
        return f"mailto://127.0.0.1:{self.port}?from=riskmon@plant.test&to={addresses}"

    def start(self, **options):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=60, server_hostname="plant.test", **options
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 no such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = message_from_bytes(envelope.content, policy=policy.default)
        self._received += [(address, message) for address in envelope.rcpt_tos]
        return "250 OK"

    def inbox(self, to="desk@plant.test"):
        return [message for address, message in list(self._received) if address == to]

    def subjects(self, to="desk@plant.test"):
        return [message["subject"] for message in self.inbox(to)]

    def wait(self, text, to="desk@plant.test"):
        """The first message whose subject or body holds a text."""

        def matching():
            return [each for each in self.inbox(to) if text in f"{each['subject']}\n{each.get_content()}"]

        return wait_for(matching, lambda: f"{text!r} among {self.subjects(to)}")[0]

from tests.service.conftest import cleanup, fork, listen, mosquitto, postgres, serve, store  # noqa: F401

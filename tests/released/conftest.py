from tests.service.conftest import cleanup, fork, listen, mosquitto, postgres, process, serve, store  # noqa: F401

"""The daemon: the only package with asyncio, sockets and a clock."""

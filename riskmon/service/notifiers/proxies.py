"""Which proxy the environment names for a URL.

httpx has its own reading of these variables, which raises on a NO_PROXY that holds an IPv6 network and
does not understand an IPv4 one.
"""

import ipaddress
import re
from collections.abc import Mapping
from urllib.parse import urlsplit

from riskmon.service.settings import is_loopback


def _exempts(entry: str, host: str, port: int) -> bool:
    """Whether one entry of NO_PROXY covers a host. One that cannot be read covers nothing."""
    entry = entry.rpartition("://")[2].removesuffix("/")
    if with_port := re.fullmatch(r"(\[.*\]|[^:]*):(\d{1,5})", entry):
        if int(with_port[2]) != port:
            return False
        entry = with_port[1]
    try:
        network = ipaddress.ip_network(entry.replace("[", "").replace("]", ""), strict=False)
        return ipaddress.ip_address(host) in network
    except ValueError:
        domain = entry.lstrip("*").strip(".")
        return entry == "*" or (bool(domain) and f".{host.removesuffix('.')}".endswith(f".{domain}"))


def proxy_for(url: str, proxies: Mapping[str, str]) -> str | None:
    """`proxies` is what `urllib.request.getproxies` gives."""
    parts = urlsplit(url)
    host, port = parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    entries = re.split(r"[,\s]+", proxies.get("no", "").lower())
    # No proxy can reach this machine's loopback.
    if not proxy or is_loopback(host) or any(_exempts(entry, host, port) for entry in entries):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"

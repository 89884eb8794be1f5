"""Comparing JSON with the part of it that is known."""

from pytest import approx


def assert_known(known, found, path=""):
    """Times hold to a second, and lists of names in any order."""
    if isinstance(known, dict):
        assert isinstance(found, dict), path
        for key in known:
            assert_known(known[key], found[key], f"{path}/{key}")
    elif isinstance(known, list) and known and isinstance(known[0], str):
        assert sorted(found) == sorted(known), path
    elif isinstance(known, list):
        assert len(found) == len(known), path
        for index, item in enumerate(known):
            assert_known(item, found[index], f"{path}/{index}")
    elif isinstance(known, int | float):
        assert found == (
            approx(known, abs=1, rel=0) if path.endswith("_s") else approx(known, 1e-7, 1e-15)
        ), path
    else:
        assert found == known, path

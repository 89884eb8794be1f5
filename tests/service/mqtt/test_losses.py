"""What the ids of packets say, for brokers that number in different ways. None is a reconnection."""

import pytest

from riskmon.service.mqtt.losses import PacketIds


@pytest.mark.parametrize(
    ("ids", "signs"),
    [
        ([65_533, 65_534, 65_535, 1, 2], []),
        ([1, 2, 3, 9, 10], ["dropped"]),
        ([1, 2, 3, 40_000], ["dropped"]),
        ([1, 2, 3, None, 9], ["taken"]),
        ([5, 6, 7, 8, None, -7, -8, -9, 10], []),  # The negative ones are resent.
        ([5, 6, 7, 8, None, 6], ["rewound"]),
        ([5, 6, 7, None, 1, 2], []),
        ([1, 2, 3, 1, 5, 1], ["reused"]),
        ([700, 31_000, 9_000, 52_000, 20_000], []),
    ],
)
def test_signs(ids, signs):
    follower, found = PacketIds(lambda topic: 1), []
    for id in ids:
        if id is None:
            follower.restart(session_kept=True)
        else:
            found.append(follower.follow(abs(id), "topic", is_resent=id < 0))
    assert list(filter(None, found)) == signs

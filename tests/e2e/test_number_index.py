"""The index by which messages are found from a number, whatever the size of their commits."""

import itertools

FIRST = 13900000000


def test_every_number_is_found_after_small_and_large_commits(gateway, sp):
    numbers, sent = (str(number) for number in itertools.count(FIRST)), {}
    for size in [30] * 20 + [99, 1]:
        to = list(itertools.islice(numbers, size))
        first = sp.submit(to=to).msg_id
        sent |= {to[0]: first, to[-1]: first + size - 1}
    for number, message_id in sent.items():
        found = gateway.api.get(f"/v1/messages?to={number}").json["items"]
        assert [int(message["id"]) for message in found] == [message_id]
    keys = gateway.redis("KEYS", "*:numbers:*")
    assert sum(gateway.redis("STRLEN", key) for key in keys) == 12 * 700
    assert all(gateway.redis("TTL", key) > 0 for key in keys)
    assert all(gateway.redis("STRLEN", key) < 12 * 512 for key in keys)

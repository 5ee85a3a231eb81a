"""The verdict. It reads only the ledger, which holds nothing from inside a node or Redis."""

import array
import collections
import itertools

from ledger import (ACCEPTED, ACCOUNTS, AREA, AREA_SECONDS, DELIVERED, FAILED, FIRST_JOINED,
                    FIRST_PART, INBOUND, LONG, MAX_SKEW, NO_MONEY, PUSH, REFUSED, REJECTED, SECOND,
                    SECOND_JOINED, SENT, UNDELIVERABLE, Broadcast, Ledger, Order)
from staff import AREAS

LOST = "an acknowledged message was lost"
ENDS = {UNDELIVERABLE: FAILED, REJECTED: FAILED, AREA: SENT}  # any other is delivered


def sibling(ledger: Ledger, n: int) -> int:
    """The other part of a text that the SP split; otherwise the message itself."""
    kind = ledger.kind[n]
    return n + 1 if kind in (FIRST_PART, FIRST_JOINED) else n - 1 if kind in SECOND else n


def may_lack_sibling(ledger: Ledger, n: int) -> bool:
    return (ledger.kind[n] in (FIRST_JOINED, SECOND_JOINED)
            and ledger.answer[sibling(ledger, n)] != ACCEPTED)


def _refusals_in_doubt(ledger: Ledger, n: int) -> int:
    """A refusal is not final if its node died or was taken over before it could undo the write."""
    return sum(any(node == dead and start <= at <= end for dead, start, end in ledger.doubts)
               for node, at in ledger.refusals.get(n, ()))


def _reached_smsc(ledger: Ledger, n: int) -> bool:
    sms = 2 * n - 1 if ledger.kind[n] in SECOND else 2 * n
    return bool(ledger.last_bind[sms] or (ledger.kind[n] == REJECTED and ledger.arrived[n]))


def _accepted_fault(ledger: Ledger, n: int) -> str | None:
    kind, other, status = ledger.kind[n], sibling(ledger, n), ledger.cdr_status[n]
    whole = ledger.answer[other] == ACCEPTED
    if may_lack_sibling(ledger, n) and not ledger.arrived[min(n, other)]:
        expected = FAILED
    elif ledger.arrived[min(n, other)] if whole else _reached_smsc(ledger, n):
        expected = ENDS.get(kind, DELIVERED)
    else:
        return LOST
    if not ledger.cdrs[n]:
        return "an acknowledged message has no CDR"
    if not ledger.report[n]:
        return "an acknowledged message has no report"
    if status != expected or ledger.report[n] != (DELIVERED if expected == SENT else expected):
        return "a CDR or report has the wrong status"
    if kind < INBOUND and kind != PUSH and ledger.cdr_id[n] != ledger.id[n]:
        return "a CDR has another id than the answer"
    return None


def _unaccepted_fault(ledger: Ledger, n: int) -> str | None:
    """A submit that was never answered may have been stored, and is then a message like any."""
    sent = _reached_smsc(ledger, n) or (ledger.kind[n] == AREA and ledger.arrived[n])
    refused = ledger.answer[n] == NO_MONEY or (
        ledger.answer[n] == REFUSED and not _refusals_in_doubt(ledger, n))
    if refused and (sent or ledger.cdrs[n]):
        return "a refused message was sent or billed"
    if sent and not ledger.cdrs[n]:
        return "a message was sent without a CDR"
    if ledger.cdr_status[n] in (DELIVERED, SENT) and not sent and ledger.kind[n] < INBOUND:
        return "a message was billed without being sent"
    return None


def _billing_fault(ledger: Ledger, n: int) -> str | None:
    kind, parts = ledger.kind[n], ledger.cdr_parts[n]
    if kind >= INBOUND:  # one for each deliver_sm, and perhaps for those that got no answer
        least = 1 if kind == INBOUND else 2
        most = least + ledger.inbound_unanswered[n] + _refusals_in_doubt(ledger, n)
        if ledger.cdrs[n] < least and ledger.answer[n] == ACCEPTED:
            return "an acknowledged message has no CDR"
        return "a message has several CDRs" if ledger.cdrs[n] > most else None
    if ledger.cdrs[n] > 1:
        return "a message has several CDRs"
    if kind in (FIRST_JOINED, SECOND_JOINED):
        right = ledger.cdr_status[n] == FAILED or parts + ledger.cdr_parts[sibling(ledger, n)] == 2
    else:
        right = parts == (2 if kind == LONG else 1)
    return None if right or not ledger.cdrs[n] else "a CDR counts the wrong number of parts"


def check_messages(ledger: Ledger) -> None:
    for n, answer in enumerate(ledger.answer):
        fate = _accepted_fault if answer == ACCEPTED else _unaccepted_fault
        if rule := fate(ledger, n) or _billing_fault(ledger, n):
            ledger.problem(rule, ledger.describe(n))
    strays = dict(ledger.stray_reports)
    for n, cdr_id in enumerate(ledger.cdr_id):
        if cdr_id in strays:
            status = DELIVERED if ledger.cdr_status[n] == SENT else ledger.cdr_status[n]
            if strays.pop(cdr_id) != status:
                ledger.problem("a CDR or report has the wrong status", ledger.describe(n))
    for msg_id in strays:
        ledger.problem("a report has no CDR", msg_id)


def check_repeats(ledger: Ledger) -> None:
    """Each repeat is put down to the connection whose copy was in doubt, up to its bound."""
    left = [bind.allowance for bind in ledger.binds]
    for (earlier, later), count in sorted(ledger.repeats.items()):
        for bind in [earlier] + [later] * ledger.binds[later].paused:
            excused = min(count, left[bind])
            left[bind], count = left[bind] - excused, count - excused
        if count:
            ledger.problem("more messages were sent twice than the bound allows",
                           f"{count} more, first on bind {earlier} {ledger.binds[earlier]}, "
                           f"then on bind {later} {ledger.binds[later]}")


def _repeated(ordered: list[int]) -> list[int]:
    return [a for a, b in itertools.pairwise(ordered) if a == b]


def check_records(ledger: Ledger) -> None:
    for name, ids in ("an answer", filter(None, ledger.id)), ("a CDR", ledger.all_cdr_ids):
        for repeated in _repeated(sorted(ids)):
            ledger.problem("an id was used twice", f"{repeated} in {name}")
    from_api = array.array("q", sorted(ledger.api_records))
    if repeated := _repeated(from_api):
        ledger.problem("a record_id came twice", f"{len(repeated)} of them")
    if from_api != array.array("q", sorted(ledger.file_records)):
        ledger.problem("the CDR files do not hold each record once",
                       f"{len(ledger.file_records)} in files, {len(from_api)} from the API")


def check_money(ledger: Ledger, accounts: list[dict]) -> None:
    for account, found, billed, credited in zip(ACCOUNTS, accounts, ledger.billed, ledger.credited):
        expected = dict(reported=billed)
        if account.prepaid:
            expected |= dict(balance=credited - billed, reserved=0, charged=billed,
                             credited=credited)
        if found != expected or (account.prepaid and billed > credited):
            ledger.problem("the money does not add up", f"{account.name}: {found}, not {expected}")


def _may_end_at(ledger: Ledger, asked: Broadcast, text: str | None) -> float:
    """When a version of it was first cancelled, updated or over."""
    version = int(text.split()[2]) if text and asked.updated_at else 1
    return min(asked.cancelled_at or ledger.ended_at, asked.end - MAX_SKEW, ledger.ended_at,
               *asked.updated_at[version - 1:])


def _broadcast_fault(ledger: Ledger, asked: Broadcast, writes: list[Order],
                     kills: list[Order]) -> str | None:
    texts = {order.serial: order.text for order in writes}
    shown = [order.text for order in writes if order.obeyed]
    if (len({serial >> 4 for serial in texts}) > 1 or len(texts) > len(set(texts.values()))
            or len(shown) > len(set(shown))):
        return "a broadcast went out again as a new one"
    if any(order.area != AREAS[asked.area] for order in writes):
        return "a broadcast has another area than was asked"
    if (any(order.end < asked.end - MAX_SKEW for order in writes)
            or any(kill.obeyed and kill.at < _may_end_at(ledger, asked, texts.get(kill.serial))
                   for kill in kills)):
        return "a broadcast was cut short"
    if any((order.message_id, order.serial) in ledger.on_air for order in writes):
        return "a broadcast was never stopped"
    return None


def _group_orders(ledger: Ledger) -> dict[str, tuple[list[Order], list[Order]]]:
    """The writes and kills of each broadcast, by the first two words of its text."""
    groups: dict[str, tuple[list[Order], list[Order]]] = collections.defaultdict(lambda: ([], []))
    owners: dict[tuple[int, int], str] = {}
    for order in ledger.orders:
        code = order.message_id, order.serial >> 4
        if order.kind != "kill":
            name = " ".join(order.text.split()[:2])
            if owners.get(code, name) != name and not groups[owners[code]][1]:
                ledger.problem("two broadcasts share a message code", f"{name}, {owners[code]}")
            owners[code] = name
            groups[name][0].append(order)
        elif code in owners:
            groups[owners[code]][1].append(order)
    return groups


def check_broadcasts(ledger: Ledger) -> None:
    """Call before check_messages(), since it notes which of the SPs' broadcasts arrived."""
    groups, shown = _group_orders(ledger), {order.text for order in ledger.orders if order.obeyed}
    asked = {f"staff {n}": broadcast for n, broadcast in enumerate(ledger.broadcasts)}
    for n, at in ledger.area_submits.items():
        asked[f"area {n:08}"] = Broadcast("north", at + AREA_SECONDS - 1)
        ledger.arrived[n] = f"area {n:08}" in shown
    for name, (writes, kills) in groups.items():
        if rule := _broadcast_fault(ledger, asked[name], writes, kills):
            ledger.problem(rule, f"{name} {asked[name]}: {writes} {kills}")
    for n, broadcast in enumerate(ledger.broadcasts):
        if broadcast.id and f"staff {n} {broadcast.version}" not in shown:
            ledger.problem(LOST, f"staff {n} {broadcast}")
    found = collections.Counter(ledger.staff_cdrs)
    expected = collections.Counter(
        (each.id, "cancelled" if each.cancelled_in_doubt and not found[each.id, "sent"] else "sent")
        for each in ledger.broadcasts if each.id)
    for cdr in (expected - found) + (found - expected):
        ledger.problem("a broadcast has not exactly one CDR", cdr)


def check(ledger: Ledger, accounts: list[dict]) -> None:
    """Adds what it finds to the ledger's problems. `accounts` is Cashier.accounts()."""
    check_broadcasts(ledger)
    check_messages(ledger)
    check_repeats(ledger)
    check_records(ledger)
    check_money(ledger, accounts)

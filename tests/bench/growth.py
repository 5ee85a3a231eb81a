"""What a gateway gathers more of as it grows: accounts, routes and stored records."""

import time

from gateways import ACCOUNT, SECRET, SENDER
from probes import IsmgProbe
from scenario import Verdict


class _Sized(IsmgProbe):
    size = 0

    @classmethod
    def of(cls, size: int) -> type[IsmgProbe]:
        return type(cls.__name__, (cls,), {"size": size})


class Accounts(_Sized):
    """Names and senders count up from the first account's, as the load generator expects."""

    def configure(self) -> None:
        self.gateway.more["sections"] = "\n".join(
            f'account "{int(ACCOUNT) + n}" {{ secret = "{SECRET}"  tariff = "standard"  '
            f'service_codes = {{"{int(SENDER) + n}"}} }}' for n in range(1, self.size))


class Routes(_Sized):
    """Each has a hundred prefixes and its share of the messages. The size is a power of 10."""

    def configure(self) -> None:
        prefixes = self.size * 100
        (self.gateway.folder / "prefixes.csv").write_text("".join(
            f"86139{n:0{len(str(prefixes - 1))}},r{n % self.size}\n" for n in range(prefixes)))
        self.gateway.more["sections"] = 'routing { prefix_tables = {"prefixes.csv"} }\n' + "".join(
            f'route "r{n}" {{ links = {{"smsc"}} }}\n' for n in range(self.size))


class StoredRecords(IsmgProbe):
    """The rate over a third of the run from a fifteenth of it, and from ten times as far."""

    def reach(self, fifteenths: int) -> tuple[int, float]:
        return self.wait_for_count("delivered", self.count * fifteenths // 15), time.monotonic()

    def rate_from(self, fifteenths: int) -> float:
        (first, began), (last, ended) = self.reach(fifteenths), self.reach(fifteenths + 5)
        return max(last - first, 1) / (ended - began)

    def run(self) -> None:
        few, many = self.rate_from(1), self.rate_from(10)
        self.verdict = Verdict(
            f"{few:,.0f}/s from {self.count // 15:,} stored, {many:,.0f}/s from "
            f"{self.count * 10 // 15:,}: {many / few:.2f} × (target: 0.85)", many / few >= 0.85,
            many / few)

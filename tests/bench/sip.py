"""PAP pushes to numbers that have registered with a SIP core, each confirmed by its handset."""

from gateways import HOST, free_port
from probes import Probe


class SipCore(Probe):
    """The load generator is the core too. It registers every recipient before it sends."""

    def configure(self) -> None:
        core, own = f"{HOST}:{free_port()}", f"{HOST}:{free_port()}"
        self.load_options = [f"--sip-core={core}", f"--sip-gateway={own}"]
        self.gateway.more["sections"] = f"""link "ims" {{
            type = "sip"  address = "{core}"  local_address = "{own}"  domain = "example.org"
            subscribe_to_registrations = false  query_capabilities = false
        }}"""

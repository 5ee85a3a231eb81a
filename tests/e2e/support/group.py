"""Several gateways on one store."""

from .wait import wait_for

CODES = ["001001", "001002", "001003"]


def node_states(gateway):
    return {node["gateway_code"]: node["state"] for node in gateway.api.read("/v1/status")["nodes"]}


def node_status(gateway, code):
    """What a gateway knows of a node."""
    return next(node for node in gateway.api.read("/v1/status")["nodes"]
                if node["gateway_code"] == code)


def join(gateway, redis_server, code):
    """Configures a gateway as a node, ready for start()."""
    return gateway.configure(node={"gateway_code": code}, store={"url": redis_server.url})


def start_pair(new_gateway, redis_server, *args, **settings):
    """Two running nodes with the same settings, each of which knows that the other is bound."""
    pair = [join(new_gateway(), redis_server, code).start(*args, **settings) for code in CODES[:2]]
    for gateway, other in zip(pair, reversed(CODES[:2])):
        wait_for(lambda: node_status(gateway, other)["links_up"])
    return pair

/* The nodes of the store, in /v1/status and /metrics. */
#include "mgmt/api/metrics_page.h"
#include "mgmt/api/routes.h"

static void add_connections(void *arg, struct bytes account, int64_t count)
{
	*(json_int_t *)arg += count;
}

static void add_link(void *links, struct bytes name, int64_t figure)
{
	json_array_append_new(links, api_json_bytes(name));
}

static json_t *node_json(const struct core *core, const struct node *node)
{
	json_int_t connections = 0;
	json_t *links = json_array();
	notes_walk(core->notes, node->code, FIGURE_CONNECTIONS, add_connections, &connections);
	notes_walk(core->notes, node->code, FIGURE_LINK, add_link, links);
	return json_pack("{so ss so si so so so sI sI sI so}", "gateway_code",
			 api_json_text(node->code), "state", node_state_name(node->state), "host",
			 api_json_text(node->process.host), "pid", node->process.pid, "version",
			 api_json_text(node->version), "started_at",
			 api_json_time(node->started_ms), "seen_at", api_json_time(node->seen_ms),
			 "accepted", (json_int_t)node->accepted, "held",
			 (json_int_t)(node->settled ? 0 : node->held), "connections", connections,
			 "links_up", links);
}

static void add_status(json_t *status, struct gateway *gateway)
{
	json_t *nodes = json_array();
	const struct node *node;
	for (size_t i = 0; (node = nodes_at(gateway->core->nodes, i)); i++)
		json_array_append_new(nodes, node_json(gateway->core, node));
	json_object_set_new(status, "nodes", nodes);
}

static void add_metrics(struct metrics_page *page, struct gateway *gateway)
{
	uint64_t counts[NODE_STATES] = { 0 };
	const struct node *node;
	for (size_t i = 0; (node = nodes_at(gateway->core->nodes, i)); i++)
		counts[node->state]++;
	metric_start(page, "nodes", "Nodes seen on the store in the last day, by state.");
	for (enum node_state state = 0; state < NODE_STATES; state++)
		metric_sample(page, counts[state], "state", node_state_name(state), NULL);
}

const struct api_routes node_routes = {
	.status = add_status,
	.metrics = add_metrics,
};

/* The connections that the gateway dials to SPs' SGIP listeners, when something waits for them. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct account_conf;
struct config;
struct sp_servers;
struct sgip_returns;

/* Serves every account that has an sgip_address. Their sessions belong to `servers`. */
struct sgip_returns *sgip_returns_new(struct sp_servers *servers);

/* Follows the new settings. Sessions that are open see to themselves, by the next function. */
void sgip_returns_reload(struct sgip_returns *returns, const struct config *old);

/* Whether a connection made under the former settings is no longer wanted. Either may be NULL. */
bool sgip_returns_moved(const struct account_conf *former, const struct account_conf *conf);

/* Dials no more. Both accept NULL; free only once the sessions have closed. */
void sgip_returns_stop(struct sgip_returns *returns);
void sgip_returns_free(struct sgip_returns *returns);

/* See sp_servers_sgip_returns(). */
json_t *sgip_returns_status(const struct sgip_returns *returns);

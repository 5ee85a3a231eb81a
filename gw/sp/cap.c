/* An account's max_connections, over all nodes. */
#include "base/clock.h"
#include "gw/net/timer.h"
#include "gw/sp/internal.h"

enum {
	ADMISSION_MS = 50, /* the way of a note */
	RECENT_MS = 2000,
};

int tenant_room(const struct tenant *tenant)
{
	const struct account *account = tenant->account;
	return account->conf->max_connections -
	       (int)(tenant->connections + account->connections_elsewhere);
}

static void on_admitted(evutil_socket_t fd, short what, void *arg)
{
	struct session *session = arg;
	if (session->conn)
		conn_resume(session->conn);
}

void cap_admit(struct session *session)
{
	if (!nodes_have_others(session->core->nodes))
		return;
	conn_pause(session->conn);
	session->admission = timer_new(session->core->base, on_admitted, session);
	timer_start(session->admission, ADMISSION_MS);
}

/* Logins at the same moment on two nodes can pass the cap together. Those are ended again. */
static void on_connections(void *arg, struct bytes name, int64_t connections)
{
	struct sp_servers *servers = arg;
	const struct account_conf *conf = config_account(servers->core->config, name);
	if (!conf)
		return;
	const struct tenant *tenant = tenant_of(core_account(servers->core, conf));
	int64_t recent_ms = clock_wall_ms() - RECENT_MS;
	struct session *session = TAILQ_LAST(&servers->sessions, session_list);
	for (struct session *earlier; session && tenant_room(tenant) < 0; session = earlier) {
		earlier = TAILQ_PREV(session, session_list, entry);
		if (session->tenant == tenant && session->state == SESSION_OPEN &&
		    !session->dialled && session->opened_ms > recent_ms)
			session_oust(session, "its account has max_connections already");
	}
}

void cap_listen(struct sp_servers *servers)
{
	notes_listen(servers->core->notes, FIGURE_CONNECTIONS, on_connections, servers);
}

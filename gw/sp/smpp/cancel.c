/* A cancel_sm with no message_id: all that waits between two addresses (SMPP 3.4, 4.9). */
#include <errno.h>

#include "gw/core/control.h"
#include "gw/sp/internal.h"
#include "gw/sp/smpp/esme.h"
#include "routing/number.h"

enum {
	PAGE_IDS = 128,
};

/* It goes through the number's messages a page at a time, from the newest. */
struct sweep {
	struct request request;
	struct number to;
	char from[MESSAGE_ADDRESS_SIZE];
	char service_id[MESSAGE_SERVICE_SIZE]; /* "" for any */
	uint64_t before;		       /* where the next page starts, or 0 after the last */
	unsigned pending;		       /* reads and cancels of this page */
	bool cancelled;
	bool interrupted; /* by the store, so some may have been missed */
};

static void answer(struct request *request, int err)
{
	request->session->tenant->searching = false;
	esme_answer(request, esme_control_status(err, ESME_RCANCELFAIL));
}

static void search(struct sweep *sweep);

static void count_down(struct sweep *sweep, int err)
{
	sweep->interrupted |= err && err != -ENOENT && err != -EALREADY;
	if (--sweep->pending)
		return;
	if (sweep->interrupted)
		request_answer(&sweep->request, -EIO);
	else if (sweep->before)
		search(sweep);
	else
		request_answer(&sweep->request, sweep->cancelled ? 0 : -EALREADY);
}

static void on_cancelled(const struct completion *done, int err)
{
	struct sweep *sweep = done->owner;
	sweep->cancelled |= !err;
	count_down(sweep, err);
}

static bool matches(const struct sweep *sweep, const struct message *message)
{
	return !message_has_ended(message) && !strcmp(message->to, sweep->to.digits) &&
	       bytes_equal(number_without_plus(bytes_of_string(message->from)),
			   bytes_of_string(sweep->from)) &&
	       (!*sweep->service_id || !strcmp(message->service_id, sweep->service_id));
}

static void on_read(void *arg, const struct message *message, int err)
{
	struct sweep *sweep = arg;
	if (!err && matches(sweep, message)) {
		err = control_cancel(sweep->request.session->account, message->item.id,
				     (struct completion){ .fn = on_cancelled, .owner = sweep });
		if (!err)
			return;
	}
	count_down(sweep, err);
}

static void on_found(void *arg, const uint64_t *ids, size_t count, int err)
{
	struct sweep *sweep = arg;
	struct session *session = sweep->request.session;
	sweep->before = count == PAGE_IDS ? ids[count - 1] : 0;
	sweep->pending = (unsigned)count + 1;
	for (size_t i = 0; i < count; i++)
		control_read(session->core, session->account, ids[i], on_read, sweep);
	count_down(sweep, err);
}

static void search(struct sweep *sweep)
{
	control_search(sweep->request.session->core, sweep->to.digits, sweep->before, PAGE_IDS,
		       on_found, sweep);
}

static uint32_t read_addresses(struct sweep *sweep, struct session *session,
			       const struct smpp_pdu *pdu)
{
	const struct account_conf *conf = session->account->conf;
	const char *from = *pdu->source_addr ? pdu->source_addr : conf->default_sender;
	struct why why;
	if (!from || !bytes_to_string(sweep->from, sizeof(sweep->from),
				      number_without_plus(bytes_of_string(from))))
		return esme_refuse(session, pdu, ESME_RINVSRCADR, "source_addr is no sender");
	if (number_parse(&sweep->to, bytes_of_string(pdu->destination_addr),
			 pdu->dest_addr_ton == TON_International && !conf->ignore_ton,
			 session->core->config->node.country_code, &why))
		return esme_refuse(session, pdu, ESME_RINVDSTADR, why.text);
	if (!bytes_to_string(sweep->service_id, sizeof(sweep->service_id),
			     bytes_of_string(pdu->service_type)))
		return esme_refuse(session, pdu, ESME_RINVSERTYP, "service_type is too long");
	return ESME_ROK;
}

uint32_t esme_cancel_by_address(struct session *session, const struct smpp_pdu *pdu)
{
	struct sweep asked = { 0 };
	uint32_t status = read_addresses(&asked, session, pdu);
	if (status)
		return status;
	/* A search costs Redis far more than a submit does, and no rate limit counts it. */
	if (session->tenant->searching)
		return esme_refuse(session, pdu, ESME_RTHROTTLED,
				   "the account's last cancel_sm by address is still running");
	session->tenant->searching = true;
	struct sweep *sweep =
		request_new(session, sizeof(*sweep), CANCEL_SM, pdu->sequence_number, answer);
	sweep->to = asked.to;
	memcpy(sweep->from, asked.from, sizeof(sweep->from));
	memcpy(sweep->service_id, asked.service_id, sizeof(sweep->service_id));
	search(sweep);
	return ESME_ROK;
}

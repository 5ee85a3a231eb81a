/*
 * What asks for a broadcast (CAP and JSON), and what passes to and from a CBC (CBEP and ECBE).
 *
 * Fuzzed: gw/broadcast/from_cap.c gw/broadcast/from_json.c gw/broadcast/draft.c
 */
#include "gw/broadcast/draft.h"
#include "protocols/cap/write.h"
#include "protocols/cbep/cbep.h"
#include "protocols/cbep/ecbe.h"
#include "tests/fuzz/fuzz.h"

enum {
	CAP,
	JSON,
	CBEP,
	CBEP_RESULT,
	ECBE,
	FORMS
};

static const struct config *get_config(void)
{
	static struct config *config;
	if (!config)
		require(!config_parse(&config, "ismg.conf",
				      "node { gateway_code = \"001001\" }\n"
				      "area \"town\" { cells = {\"460-00-1\"} }\n",
				      fuzz_buf()));
	return config;
}

static void run_draft(unsigned form, struct bytes body)
{
	const struct config *config = get_config();
	struct draft draft;
	struct version *version = NULL;
	struct why why;
	draft_init(&draft);
	int err = form == CAP ? draft_from_cap(&draft, body, NULL, "a", config, FUZZ_NOW_MS, &why)
			      : draft_from_json(&draft, body, config, &why);
	if (!err && !draft.cancels &&
	    !draft_complete(&version, &draft, NULL, config, FUZZ_NOW_MS, &why)) {
		struct buf *stored = fuzz_buf();
		draft_page_push(&draft, version, config);
		version_encode(stored, version);
		struct reader r = reader_of(buf_bytes(stored));
		struct version *again = version_decode(&r);
		require(!r.failed && version_same(version, again));
		version_free(again);
	}
	version_free(version);
	draft_clear(&draft);
}

static bool recode_cbep(struct buf *out, struct bytes input)
{
	struct cbs_order order;
	struct why why;
	bool valid = !cbep_order_decode(&order, input, &why);
	if (valid)
		cbep_order_encode(out, &order);
	place_free(&order.place);
	return valid;
}

static void run(struct bytes input)
{
	unsigned form = fuzz_choice(&input) % FORMS;
	struct cbep_result result;
	struct cbs_order order = { 0 };
	struct why why;
	if (form == CBEP)
		fuzz_round_trip(recode_cbep, input);
	else if (form == CBEP_RESULT)
		cbep_result_decode(&result, input, &why);
	else if (form == ECBE)
		ecbe_decode(&order, input, &why);
	else
		run_draft(form, input);
	place_free(&order.place);
}

static void seed_order(const struct cbs_order *order)
{
	struct buf *cap = fuzz_buf(), *cbep = fuzz_buf(), *ecbe = fuzz_buf();
	cbep_order_encode(cbep, order);
	fuzz_seed_as(CBEP, buf_bytes(cbep));
	if (order->primitive != CBS_STATUS && !cap_order_check(order, NULL)) {
		cap_order_encode(cap, order,
				 &(struct cap_envelope){ .sender = "a",
							 .sent_ms = FUZZ_NOW_MS,
							 .old_identifier = "old",
							 .old_sent_ms = 1000 });
		fuzz_seed_as(CAP, buf_bytes(cap));
	}
	if (order->primitive == CBS_WRITE && !ecbe_check(order, NULL)) {
		ecbe_encode(ecbe, order, "a", false);
		fuzz_seed_as(ECBE, buf_bytes(ecbe));
	}
}

static void seed(void)
{
	struct cbs_order order = { .primitive = CBS_WRITE,
				   .request_id = "r1",
				   .message_id = 4370,
				   .serial = 16,
				   .schedule = { CBS_NORMAL, 60, 3, FUZZ_NOW_MS,
						 FUZZ_NOW_MS + 3600000 } };
	require(!cbs_text_encode(&order.content, TEXT("Flood warning"), "en", NULL));
	order.place.whole_network = true;
	seed_order(&order);
	order.place.whole_network = false;
	require(!place_parse_polygon(&order.place, "39,116 40,116 40,117 39,116", NULL));
	require(!place_parse_circle(&order.place, "39.9,116.3 2.5", NULL));
	seed_order(&order);
	require(!place_parse_cell(&order.place, "460-00-1-2", NULL));
	order.replaces = true;
	for (order.primitive = CBS_WRITE; order.primitive <= CBS_LINK_TEST; order.primitive++)
		seed_order(&order);

	struct buf *result = fuzz_buf();
	cbep_result_encode(result, "r1", CBEP_PARTIAL, "busy", order.place.cells, 1);
	fuzz_seed_as(CBEP_RESULT, buf_bytes(result));
	place_free(&order.place);

	fuzz_seed_as(JSON,
		     TEXT("{\"message_id\":4370,\"areas\":[\"town\"],\"cells\":[\"460-00-2\"],"
			  "\"circles\":[\"39.9,116.3 2\"],\"text\":\"a\",\"language\":\"en\","
			  "\"translations\":{\"zh\":\"水\"},\"repeat_seconds\":60,\"count\":2,"
			  "\"end\":\"2026-12-22T00:00:00Z\",\"category\":\"normal\"}"));
	fuzz_seed_as(JSON, TEXT("{\"message_id\":4352,\"areas\":\"*\",\"etws\":{\"alert\":true}}"));
	fuzz_seed_as(JSON, TEXT("{\"message_id\":40960,\"areas\":\"*\","
				"\"push\":{\"url\":\"http://a/\",\"text\":\"b\"}}"));
}

FUZZ_TARGET(alert, run, seed, .max_len = 4096)

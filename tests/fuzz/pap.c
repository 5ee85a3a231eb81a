/* A PAP request as "CONTENT-TYPE\nBODY": MIME, the control document, addresses and UAProf. */
#include "protocols/pap/address.h"
#include "protocols/pap/response.h"
#include "protocols/pap/uaprof.h"
#include "protocols/xml/write.h"
#include "protocols/xml/xml.h"
#include "tests/fuzz/fuzz.h"

#define ADDRESS "<address address-value='WAPPUSH=+8613900000001/TYPE=PLMN@ppg.example.com'/>"

static int on_property(void *arg, enum uaprof_property property, const char *value)
{
	fuzz_touch(bytes_of_string(value));
	return 0;
}

static void check_addresses(const struct pap_request *request)
{
	for (size_t i = 0; i < request->address_count; i++) {
		struct pap_address address;
		struct buf *sibling = fuzz_buf();
		if (pap_address_decode(&address, request->addresses[i], NULL))
			continue;
		pap_address_of_number(sibling, "+1", request->addresses[i]);
		require(sibling->len > PAP_ADDRESS_MAX ||
			!pap_address_decode(&address, buf_string(sibling), NULL));
	}
}

static void run(struct bytes input)
{
	struct pap_request request;
	struct why why = { "" };
	struct bytes type = bytes_cut(&input, '\n');
	int code = pap_request_decode(&request, type, input, &why);
	if (!code) {
		check_addresses(&request);
		fuzz_touch(request.content.body);
		if (request.capabilities)
			uaprof_each(request.capabilities, on_property, NULL);
	}
	/* Whatever it quotes, the answer is XML. */
	struct buf *answer = fuzz_buf();
	struct xml_doc *doc;
	pap_write_answer(answer, &request, code ? code : PAP_ACCEPTED, why.text, FUZZ_NOW_MS);
	require(!xml_parse(&doc, buf_bytes(answer), NULL, NULL));
	xml_free(doc);
	pap_request_free(&request);
}

static void seed_request(const char *text)
{
	struct bytes input = bytes_of_string(text), type = bytes_cut(&input, '\n');
	struct pap_request request;
	require(!pap_request_decode(&request, type, input, NULL));
	pap_request_free(&request);
	fuzz_seed(bytes_of_string(text));
}

static void seed_push(const char *encoding, const char *content)
{
	struct buf *out = fuzz_buf(), *profile = fuzz_buf();
	const char *const types[] = { "text/vnd.wap.si" };
	pap_write_capabilities(
		profile,
		&(struct pap_request){ .operation = PAP_CCQ, .version = PAP_2_0, .query_id = "q" },
		&(struct uaprof){ .model = "model",
				  .types = types,
				  .type_count = 1,
				  .applications = types,
				  .application_count = 1,
				  .max_push_bytes = 1400 });
	const char *rdf = strstr(buf_string(profile), "<rdf:RDF");
	require(rdf);
	buf_printf(out,
		   "multipart/related; boundary=b; type=\"application/xml\"\n"
		   "--b\r\nContent-Type: application/xml; charset=utf-8\r\n\r\n"
		   "<!DOCTYPE pap PUBLIC '-//WAPFORUM//DTD PAP 2.0//EN' 'a'><pap><push-message "
		   "push-id='1' replace-push-id='0' replace-method='pending-only' "
		   "deliver-before-timestamp='2026-12-22T00:00:00Z' "
		   "ppg-notify-requested-to='http://a/'>" ADDRESS "<quality-of-service "
		   "priority='high' bearer='SMS' bearer-required='true'/></push-message></pap>\r\n"
		   "--b\r\nContent-Type: text/plain\r\nContent-Transfer-Encoding: %s\r\n\r\n%s\r\n"
		   "--b\r\nContent-Type: application/xml\r\n\r\n%.*s\r\n--b--\r\n",
		   encoding, content, (int)(strstr(rdf, "--pap-ccq") - rdf), rdf);
	seed_request(buf_string(out));
}

static void seed(void)
{
	seed_push("base64", "aGk=");
	seed_push("quoted-printable", "a=3D=\r\nb");
	seed_request("application/xml\n<pap><cancel-message push-id='1'>" ADDRESS
		     "</cancel-message></pap>");
	seed_request("text/xml; charset=GBK\n<?xml version='1.0'?><?wap-pap-ver "
		     "supported-versions='2.1,1.*'?><pap><statusquery-message push-id='1'><address "
		     "address-value='WAPPUSH=a%40b/TYPE=USER@c'/></statusquery-message></pap>");
	seed_request("application/xml\n<pap><ccq-message query-id='1' app-id='2'>" ADDRESS
		     "</ccq-message></pap>");
}

FUZZ_TARGET(pap, run, seed, .max_len = 4096)

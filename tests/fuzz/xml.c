/* XML in UTF-8, by the short cut and by libxml2's events: both give libxml2's own tree. */
#include "protocols/pap/response.h"
#include "protocols/xml/general.h"
#include "protocols/xml/plain.h"
#include "protocols/xml/write.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/xml_oracle.h"

static void run(struct bytes input)
{
	struct xml_doc *general = NULL, *plain = xml_parse_plain(input);
	int err = xml_parse_general(&general, input, NULL);
	require(!plain || (!err && oracle_agrees(plain, input)));
	/* xml_parse() has turned anything else into UTF-8 by then. */
	if (!err && *input.ptr == '<' && xml_can_hold(input))
		require(oracle_agrees(general, input));
	xml_free(plain);
	xml_free(general);
}

static void seed(void)
{
	for (enum pap_operation operation = 0; operation < PAP_OPERATIONS; operation++) {
		struct buf *answer = fuzz_buf();
		struct pap_request request = { .operation = operation,
					       .push_id = "<'中'&\">",
					       .control = bytes_of_string("") };
		pap_write_answer(answer, &request, PAP_VERSION_NOT_SUPPORTED, "", FUZZ_NOW_MS);
		fuzz_seed(buf_bytes(answer));
	}
	fuzz_seed(bytes_of_string("<a b='c'>d &amp;\r\n中<e/>f</a>"));
	fuzz_seed(bytes_of_string("<a xmlns='urn:a' xmlns:p='urn:p' p:b='&#10;' q:c=''><!-- d -->"
				  "<p:e><![CDATA[<]]></p:e><q:f/></a>"));
}

FUZZ_TARGET(xml, run, seed)

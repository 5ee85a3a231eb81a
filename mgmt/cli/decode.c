/* `ismg decode`: reads bytes in the forms that people have them in, and explains them. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "base/hexdump.h"
#include "base/textfile.h"
#include "mgmt/cli/cli.h"
#include "mgmt/cli/commands.h"
#include "mgmt/cli/decode_http.h"
#include "protocols/cbs/explain.h"
#include "protocols/cmpp/explain.h"
#include "protocols/flute/explain.h"
#include "protocols/gns/gns.h"
#include "protocols/sgip/explain.h"
#include "protocols/sip/explain.h"
#include "protocols/smgp/explain.h"
#include "protocols/smpp/explain.h"
#include "protocols/sms/explain.h"
#include "protocols/sms/tpdu.h"
#include "protocols/wbxml/explain.h"
#include "protocols/wsp/explain.h"

#define MAX_INPUT_BYTES ((size_t)16 << 20)

static void udh_explain(struct explain *x, struct bytes input)
{
	sms_explain_user_data(x, &(struct sms_content){ .coding = SMS_BINARY }, true, input);
}

static const struct decoder {
	const char *name;
	void (*explain)(struct explain *x, struct bytes input);
	bool textual; /* its input may be given as it is, in place of hex */
} decoders[] = {
	{ "cmpp", cmpp_explain, false }, { "sgip", sgip_explain, false },
	{ "smgp", smgp_explain, false }, { "smpp", smpp_explain, false },
	{ "http", http_explain, true },	 { "sendsms", http_explain, true },
	{ "pap", http_explain, true },	 { "udh", udh_explain, false },
	{ "wsp", wsp_explain, false },	 { "wbxml", wbxml_explain, false },
	{ "cbs", cbs_explain, false },	 { "gns", gns_explain, false },
	{ "tpdu", tpdu_explain, false }, { "flute", flute_explain, false },
	{ "sip", sip_explain, true },
};

static const struct decoder *decoder_named(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(decoders); i++)
		if (!strcasecmp(decoders[i].name, name))
			return &decoders[i];
	return NULL;
}

/* Every PDU here holds control characters, which no hex text does. */
static bool is_text(struct bytes text)
{
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] < ' ' && !isspace(text.ptr[i]) && text.ptr[i] != 0x1a)
			return false;
	return true;
}

static int read_bytes_of(struct buf *out, struct bytes given, const struct decoder *decoder,
			 bool raw, struct why *why)
{
	struct buf text = { 0 };
	raw = raw || textfile_decode(&text, given, NULL) < 0 || !is_text(buf_bytes(&text));
	int err = raw ? 0 : hexdump_decode(out, buf_bytes(&text), why);
	if (raw || (err && decoder->textual)) {
		/* Text keeps its own bytes, which Content-Length counts, unless a shell made it
		 * UTF-16. */
		bool widened = !raw && given.len && memchr(given.ptr, '\0', given.len);
		out->len = 0;
		buf_add(out, widened ? buf_bytes(&text) : given);
		err = 0;
	}
	buf_free(&text);
	return err || out->len ? err : why_set(why, -EINVAL, "there is nothing to decode");
}

static int explain(const struct decoder *decoder, struct bytes given, bool raw)
{
	struct buf bytes = { 0 }, out = { 0 };
	struct explain x = { .out = &out };
	struct why why;
	int status = CLI_DONE;
	if (read_bytes_of(&bytes, given, decoder, raw, &why)) {
		status = cli_fail(CLI_WRONG, "%s", why.text);
	} else {
		decoder->explain(&x, buf_bytes(&bytes));
		fputs(buf_string(&out), stdout);
	}
	buf_free(&bytes);
	buf_free(&out);
	return x.failed ? CLI_WRONG : status;
}

int decode_main(int argc, char **argv)
{
	bool raw = false;
	const struct cli_usage usage = {
		.command = "decode",
		.arguments = "PROTOCOL [HEX]",
		.about = "Explains bytes field by field, down through UDH, WSP and WBXML. PROTOCOL "
			 "is\n"
			 "cmpp, sgip, smgp, smpp, gns, http, sendsms, pap, tpdu, udh, wsp, wbxml,\n"
			 "cbs, sip or flute.\n"
			 "Without HEX it reads standard input: hex, a hex dump, or the bytes "
			 "themselves.",
		.options =
			(const struct cli_option[]){
				{ "raw", 0, NULL,
				  "the input is the bytes, even if it looks like hex",
				  .flag = &raw },
				{ 0 },
			},
		.examples = "ismg decode smpp 00000010 00000015 00000000 00000001\n"
			    "ismg decode cmpp < stream.bin",
	};
	int count = cli_parse(&usage, argc, argv);
	const struct decoder *decoder = count ? decoder_named(argv[0]) : NULL;
	if (!count)
		return cli_fail(CLI_WRONG, "name a protocol; see ismg decode --help");
	if (!decoder)
		return cli_fail(CLI_WRONG, "there is no protocol \"%s\"; see ismg decode --help",
				argv[0]);

	struct buf given = { 0 };
	struct why why;
	int err = 0;
	if (count == 1 || (count == 2 && !strcmp(argv[1], "-"))) {
		if (isatty(STDIN_FILENO))
			fputs("Paste the hex, then press Enter and Ctrl-D.\n", stderr);
		err = textfile_read_raw(&given, "/dev/stdin", MAX_INPUT_BYTES, &why);
	} else {
		for (int i = 1; i < count; i++)
			buf_printf(&given, "%s%s", i > 1 ? " " : "", argv[i]);
	}
	int status = err ? cli_fail(CLI_WRONG, "standard input: %s", why.text)
			 : explain(decoder, buf_bytes(&given), raw);
	buf_free(&given);
	return status;
}

/*
 * SIP messages and all that is read from them, and the pushes that go into them.
 * Fuzzed: gw/push/sip_user.c
 */
#include "gw/push/sip_user.h"
#include "protocols/sip/digest.h"
#include "protocols/sip/explain.h"
#include "protocols/sip/push.h"
#include "protocols/sip/uri.h"
#include "tests/fuzz/fuzz.h"

enum kind {
	MESSAGE,
	REGINFO,
	URI,
	PUSH,
	RECORD,
	KINDS,
};

#define PARTIES                                                                                    \
	"v: SIP/2.0/UDP 192.0.2.1:5060;rport;branch=z9hG4bK1, SIP/2.0/TCP b\r\n"                   \
	"From: \"A\" <sip:a@b>;tag=1\r\nTo: <sip:+1555@b;user=phone>\r\ni: 1@b\r\n"
#define CONTACT                                                                                    \
	"Contact: "                                                                                \
	"<sip:a@c>;expires=60;+sip.instance=\"<urn:x>\";pub-gruu=\"sip:a@b;gr=1\";" SIP_PUSH_TAG   \
	"=\"mms.ua,2\"\r\n"

static void require_one_line(struct bytes text)
{
	for (size_t i = 0; i < text.len; i++)
		require(text.ptr[i] >= ' ');
}

static bool recode_user(struct buf *out, struct bytes record)
{
	struct sip_user user;
	bool good = !sip_user_decode(&user, record, FUZZ_NOW_MS);
	sip_user_encode(out, &user);
	sip_user_free(&user);
	return good;
}

/* Whatever was learnt can be stored, and leads to a URI that is safe in a request line. */
static void learn(const struct sip_news *news, const struct sip_message *options)
{
	struct sip_user user;
	struct sip_uri uri;
	sip_user_decode(&user, bytes_of(NULL, 0), FUZZ_NOW_MS);
	for (size_t i = 0; i < news->count; i++)
		sip_user_learn(&user, &news->bindings[i], news->sender, FUZZ_NOW_MS);
	if (options) {
		struct sip_capabilities capabilities;
		struct sip_contact contact;
		sip_capabilities_read(&capabilities, &contact, options, &user.memory);
		sip_user_learn_capabilities(&user, &capabilities, &contact, FUZZ_NOW_MS);
	}
	const char *target = sip_user_target(&user, TEXT("wml.ua"), FUZZ_NOW_MS);
	require(!target || !sip_uri_parse(&uri, bytes_of_string(target), NULL));
	struct buf *record = fuzz_buf();
	sip_user_encode(record, &user);
	require(recode_user(fuzz_buf(), buf_bytes(record)));
	sip_user_free(&user);
}

static void run_message(struct bytes input)
{
	struct sip_message message;
	struct sip_news news = { 0 };
	struct sip_challenge challenge;
	struct why why;
	require(sip_frame(input) <= (ssize_t)input.len);
	fuzz_explain(sip_explain, input);
	int err = sip_decode(&message, input, &why);
	struct buf *reply = fuzz_buf();
	sip_reply_encode(reply, &message, &(struct sip_reply){ .status = 200, .to_tag = "t" },
			 "::1", 1);
	require(reply->len > SIP_HEAD_MAX || sip_frame(buf_bytes(reply)) == (ssize_t)reply->len);
	if (!err && !sip_register_read(&news, &message, &why))
		learn(&news, &message);
	if (!err && sip_challenge_read(&challenge, &message))
		sip_challenge_answer(
			fuzz_buf(), &challenge,
			&(struct sip_credentials){ "u", "p", "MESSAGE", "sip:a@b", "c" });
	sip_news_free(&news);
	sip_message_free(&message);
}

static void run(struct bytes input)
{
	struct sip_news news = { 0 };
	struct sip_push push = { 0 };
	struct sip_uri uri;
	struct why why;
	enum kind kind = fuzz_choice(&input) % KINDS;
	if (kind == MESSAGE)
		run_message(input);
	if (kind == REGINFO && !sip_reginfo_read(&news, input, &why))
		learn(&news, NULL);
	if (kind == URI && !sip_uri_parse(&uri, input, &why))
		require_one_line(input);
	if (kind == PUSH && !sip_push_read(&push, input)) {
		require_one_line(buf_bytes(&push.application));
		require_one_line(buf_bytes(&push.type));
		fuzz_touch(push.body);
	}
	if (kind == RECORD)
		fuzz_round_trip(recode_user, input);
	sip_news_free(&news);
	sip_push_free(&push);
}

static void seed(void)
{
	fuzz_seed_as(MESSAGE,
		     TEXT("REGISTER sip:b SIP/2.0\r\n" PARTIES "CSeq: 1 REGISTER\r\nm: <sip:s>\r\n"
			  "Expires: 600\r\nc: multipart/mixed;boundary=x\r\n\r\n"
			  "--x\r\nContent-Type: message/sip\r\n\r\nSIP/2.0 200 OK\r\n" PARTIES
			  "CSeq: 1 REGISTER\r\n" CONTACT
			  "P-Associated-URI: <tel:+1555>\r\n\r\n--x--"));
	fuzz_seed_as(
		MESSAGE,
		TEXT("OPTIONS sip:b SIP/2.0\r\n" PARTIES "CSeq: 1 OPTIONS\r\n" CONTACT
		     "Accept: text/*;q=1,\r\n a/b\r\nAllow: INVITE\r\nUser-Agent: x\r\nl: 2\r\n"
		     "c: message/external-body;URL=\"http://a/b\"\r\n\r\nab"));
	fuzz_seed_as(MESSAGE,
		     TEXT("SIP/2.0 401 No\r\n" PARTIES "CSeq: 1 MESSAGE\r\n"
			  "WWW-Authenticate: Digest realm=\"r\", nonce=\"n\", qop=\"auth\", "
			  "algorithm=MD5-sess, opaque=\"o\", stale=true\r\n\r\n"));
	fuzz_seed_as(REGINFO,
		     TEXT("<reginfo version='1' state='full'><registration aor='sip:a@b' "
			  "state='active'><contact state='active' expires='9'><uri>sip:a@c</uri>"
			  "<pub-gruu uri='sip:a@b;gr=1'/><unknown-param name='" SIP_PUSH_TAG
			  "'>\"wml.ua\"</unknown-param></contact></registration></reginfo>"));
	fuzz_seed_as(URI, TEXT("sips:+1555;a=%41@[::1]:5061;user=phone"));
	fuzz_seed_as(PUSH, TEXT("\1\6\x0e\3\x83\x81\xea\xaf\x84\x94\1\1a\0b\0\0hi"));
	fuzz_seed_as(RECORD, TEXT("\1\1a\1\0\0\0\0\0\0\0\0\1\1b\0\0\1c\xff\xff\xff\xff\xff\xff\1"));
}

FUZZ_TARGET(sip, run, seed, .max_len = 2048)

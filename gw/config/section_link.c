/* The settings of the network side: link and tlv. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "gw/config/build.h"
#include "gw/net/address.h"
#include "protocols/sip/uri.h"
#include "routing/number.h"

#define SMPP .only = BIT(LINK_TYPE_SMPP)
#define CBC .only = BIT(LINK_TYPE_CBC)
#define CMPP .only = BIT(LINK_TYPE_CMPP)
#define GNS .only = BIT(LINK_TYPE_GNS)
#define MODEM .only = BIT(LINK_TYPE_MODEM)
#define SIP .only = BIT(LINK_TYPE_SIP)
#define FLUTE .only = BIT(LINK_TYPE_FLUTE)
#define OR_SIP | BIT(LINK_TYPE_SIP)
#define PEERS (BIT(LINK_TYPE_CMPP) | BIT(LINK_TYPE_SGIP) | BIT(LINK_TYPE_SMGP))
#define SGIP .only = BIT(LINK_TYPE_SGIP)
#define CARRIER .only = PEERS
#define SUBMITS .only = (BIT(LINK_TYPE_SMPP) | PEERS)
#define SMS .only = (BIT(LINK_TYPE_SMPP) | PEERS | BIT(LINK_TYPE_GNS) | BIT(LINK_TYPE_MODEM))
#define TCP .only = (BIT(LINK_TYPE_SMPP) | PEERS | BIT(LINK_TYPE_GNS))
#define TCP_AND_CBC .only = (BIT(LINK_TYPE_SMPP) | PEERS | BIT(LINK_TYPE_GNS) | BIT(LINK_TYPE_CBC))

#define BY_TYPE(smpp, cmpp, sgip, smgp)                                                            \
	.fallbacks = ((const char *const[LINK_TYPE_COUNT]){ [LINK_TYPE_SMPP] = (smpp),             \
							    [LINK_TYPE_CMPP] = (cmpp),             \
							    [LINK_TYPE_SGIP] = (sgip),             \
							    [LINK_TYPE_SMGP] = (smgp) })

static const char *const type_names[] = { "smpp", "cbc",   "cmpp", "sgip",  "smgp",
					  "gns",  "modem", "sip",  "flute", NULL };

static const char *const windows[ARRAY_SIZE(type_names)] = {
	[LINK_TYPE_SMPP] = "16", [LINK_TYPE_CMPP] = "16", [LINK_TYPE_SGIP] = "16",
	[LINK_TYPE_SMGP] = "16", [LINK_TYPE_GNS] = "16",  [LINK_TYPE_SIP] = "128",
};

const char *link_type_name(enum link_type type)
{
	return type_names[type];
}

static int check_cbc_sender(const char *text, struct why *why)
{
	for (; *text; text++)
		if (!isalnum((unsigned char)*text) && !strchr("-_.@", *text))
			return why_set(why, -EINVAL, "may hold only letters, digits and -_.@");
	return 0;
}

static int check_reference_bits(const char *text, struct why *why)
{
	if (strcmp(text, "8") != 0 && strcmp(text, "16") != 0)
		return why_set(why, -EINVAL, "must be 8 or 16");
	return 0;
}

static int check_baud(const char *text, struct why *why)
{
	const char *const *speeds =
		CHOICES("9600", "19200", "38400", "57600", "115200", "230400", "460800", "921600");
	if (setting_find_word(speeds, text) < 0)
		return why_set(why, -EINVAL, "must be a standard speed, like 9600 or 115200");
	return 0;
}

static int check_pin(const char *text, struct why *why)
{
	return setting_is_digits(text, 4, 8) ? 0 : why_set(why, -EINVAL, "must be 4 to 8 digits");
}

static int check_number(const char *text, struct why *why)
{
	if (!setting_is_digits(text, 1, 10) || strtoull(text, NULL, 10) > UINT32_MAX)
		return why_set(why, -EINVAL, "must be digits only, and at most %u", UINT32_MAX);
	return 0;
}

static int check_digits(const char *text, struct why *why)
{
	if (!setting_is_digits(text + (*text == '+'), 1, NUMBER_MAX))
		return why_set(why, -EINVAL, "must be up to %d digits, after an optional +",
			       NUMBER_MAX);
	return 0;
}

static int check_sip_domain(const char *text, struct why *why)
{
	char text_of_uri[SIP_URI_MAX + 2];
	struct sip_uri uri;
	snprintf(text_of_uri, sizeof(text_of_uri), "sip:push@%s", text);
	if (sip_uri_parse(&uri, bytes_of_string(text_of_uri), NULL) ||
	    strcasecmp(uri.host, text) != 0)
		return why_set(why, -EINVAL, "must be a host name, such as ims.example");
	return 0;
}

static int check_sip_identity(const char *text, struct why *why)
{
	struct sip_uri uri;
	return sip_uri_parse(&uri, bytes_of_string(text), why);
}

static int check_ip_address(const char *text, struct why *why)
{
	struct address address;
	if (!address_of_ip(&address, text, 0))
		return why_set(why, -EINVAL, "must be an IP address, without a port");
	return 0;
}

static int check_tmgi(const char *text, struct why *why)
{
	if (strlen(text) != 12 || strspn(text, "0123456789abcdefABCDEF") != 12)
		return why_set(why, -EINVAL, "must be 12 hex digits, like 00001009F165");
	return 0;
}

static const struct setting link_settings[] = {
	{ FIELD(link_conf, type, CHOICE), .fallback = "smpp", .choices = type_names,
	  .doc = "An SMS centre, a cell broadcast centre, a peer gateway on one of three "
		 "protocols, a route server, a GSM modem, a SIP core, or a FLUTE bearer." },
	{ FIELD(link_conf, password, TEXT), .fallback = "", .secret = true, .max = 64,
	  .doc = "Goes with `system_id` or `username`." },
	{ FIELD(link_conf, response_timeout_seconds, INT), .fallback = "60", .min = 1, .max = 3600,
	  .doc = "The wait for the peer's answer." },
	{ FIELD(link_conf, keepalive_seconds, INT), .fallback = "30", .min = 1, .max = 3600,
	  .doc = "Silence before an enquire_link, a link test or an OPTIONS." },
	{ FIELD(link_conf, rate, INT), SMS OR_SIP, .fallback = "0", .max = RATE_MAX,
	  .doc = "SMS parts or SIP pushes a second; 0 for no limit." },
	{ FIELD(link_conf, failover_seconds, INT), SMS OR_SIP, .fallback = "3", .max = 86400,
	  .doc = "How long it may be down before its messages move to their route's next choice." },
	{ FIELD(link_conf, address, TEXT), TCP OR_SIP | BIT(LINK_TYPE_FLUTE),
	  .check = check_peer_address,
	  .doc = "The peer's `HOST:PORT`. Required unless there is an `outbind_address`." },
	{ FIELD(link_conf, system_id, TEXT), SUBMITS, BY_TYPE("ismg", NULL, NULL, NULL), .max = 16,
	  .doc = "The login: up to 15 bytes in SMPP, 6 in CMPP, 16 in SGIP and 8 in SMGP. With "
		 "`forward` it is by default `node.gateway_code`." },
	{ FIELD(link_conf, system_type, TEXT), SMPP, .fallback = "", .max = 12,
	  .doc = "Sent in the bind." },
	{ FIELD(link_conf, service_type, TEXT), SMPP, .fallback = "", .max = 5,
	  .doc = "Sent in each submit_sm." },
	{ FIELD(link_conf, bind, CHOICE), .only = BIT(LINK_TYPE_SMPP) | BIT(LINK_TYPE_SMGP),
	  .fallback = "transceiver",
	  .choices = CHOICES("transceiver", "split", "transmitter", "receiver"),
	  .doc = "`split` binds a transmitter and a receiver." },
	{ FIELD(link_conf, connections, INT), TCP, .fallback = "1", .min = 1, .max = 64,
	  .doc = "Binds, or pairs of them with `split`." },
	{ FIELD(link_conf, window, INT), TCP OR_SIP, .fallbacks = windows, .min = 1, .max = 10000,
	  .doc = "Unanswered submits on a connection, or SIP pushes on the link." },
	{ FIELD(link_conf, alphabet, CHOICE), SMPP, .fallback = "gsm", .choices = alphabet_choices,
	  .doc = "What data_coding 0 means to the SMSC. `gsm` is one character in each byte." },
	{ FIELD(link_conf, long_messages, CHOICE), SMPP, .fallback = "udh",
	  .choices = long_message_choices,
	  .doc = "Parts with a header, parts with sar TLVs, or one message_payload." },
	{ FIELD(link_conf, reference_bits, INT), SMS, .fallback = "8", .min = 8, .max = 16,
	  .check = check_reference_bits,
	  .doc = "The width of the reference that joins the parts: either 8 or 16." },
	{ FIELD(link_conf, receipt_id, CHOICE), SMPP, .fallback = "same",
	  .choices = CHOICES("same", "hex_to_decimal", "decimal_to_hex"),
	  .doc = "How the id in a submit_sm_resp turns into the id in its receipt." },
	{ FIELD(link_conf, validity_format, CHOICE), SUBMITS,
	  BY_TYPE("relative", "absolute", "absolute", "absolute"),
	  .choices = CHOICES("relative", "absolute", "none"),
	  .doc = "How validity_period is written." },
	{ FIELD(link_conf, source_ton, INT), SMPP, .fallback = "-1", .min = -1, .max = 255,
	  .doc = "The sender's type of number; -1 follows the form of the address." },
	{ FIELD(link_conf, source_npi, INT), SMPP, .fallback = "-1", .min = -1, .max = 255,
	  .doc = "Likewise its numbering plan." },
	{ FIELD(link_conf, dest_ton, INT), SMPP, .fallback = "-1", .min = -1, .max = 255,
	  .doc = "Likewise the destination's type of number." },
	{ FIELD(link_conf, dest_npi, INT), SMPP, .fallback = "-1", .min = -1, .max = 255,
	  .doc = "Likewise its numbering plan." },
	{ FIELD(link_conf, retry_statuses, STATUS), SUBMITS, .list = true,
	  BY_TYPE("0x08 0x64", NULL, NULL, "74"),
	  .doc = "The refusals of a submit that are tried again." },
	{ FIELD(link_conf, retry_attempts, INT), SMS OR_SIP, .fallback = "5", .max = 100,
	  .doc = "Further tries after such a refusal or a time-out." },
	{ FIELD(link_conf, retry_delay_seconds, INT), SMS OR_SIP, .fallback = "10", .min = 1,
	  .max = 3600, .doc = "The wait before the first of them. It doubles each time." },
	{ FIELD(link_conf, throttle_statuses, STATUS), SUBMITS, .list = true,
	  BY_TYPE("0x58 0x14", "8", "11 33", "1"),
	  .doc = "The refusals that pause the link and put the message back in its queue." },
	{ FIELD(link_conf, throttle_pause_ms, INT), SUBMITS, .fallback = "1000", .min = 1,
	  .max = 60000, .doc = "The length of that pause." },
	{ FIELD(link_conf, on_timeout, CHOICE), SMS OR_SIP, .fallback = "resend",
	  .choices = CHOICES("resend", "unknown"),
	  .doc = "Whether a submit that was never answered is sent again, or ends as "
		 "`unknown`." },
	{ FIELD(link_conf, reconnect_min_seconds, INT), SMS OR_SIP, .fallback = "1", .min = 1,
	  .max = 3600, .doc = "The first wait before connecting again." },
	{ FIELD(link_conf, reconnect_max_seconds, INT), SMS OR_SIP, .fallback = "30", .min = 1,
	  .max = 3600, .doc = "The longest that this wait grows to." },
	{ FIELD(link_conf, outbind_address, TEXT), SMPP, .check = check_listen_address,
	  .doc = "Where to listen for an SMSC that dials in with outbind." },
	{ FIELD(link_conf, outbind_system_id, TEXT), SMPP, .max = 15,
	  .doc = "The login that its outbind must carry." },
	{ FIELD(link_conf, outbind_password, TEXT), SMPP, .secret = true, .max = 64,
	  .doc = "Likewise the password." },

	{ FIELD(link_conf, url, TEXT), CBC, .required = true, .secret = true, .is_url = true,
	  .check = check_http_url, .doc = "The CBC's HTTP or HTTPS address." },
	{ FIELD(link_conf, dialect, CHOICE), CBC, .fallback = "cbep",
	  .choices = CHOICES("cbep", "ecbe", "cap"), .doc = "What the CBC speaks." },
	{ FIELD(link_conf, username, TEXT), CBC OR_SIP,
	  .doc = "With `password`, Basic credentials for a CBC, or digest credentials for a SIP "
		 "core." },
	{ FIELD(link_conf, token, TEXT), CBC, .secret = true, .check = check_token,
	  .doc = "A bearer token, in their place." },
	{ FIELD(link_conf, tls_ca, PATH), TCP_AND_CBC OR_SIP,
	  .doc = "The authorities to trust, in PEM. By default the system's." },
	{ FIELD(link_conf, tls_cert, PATH), TCP_AND_CBC OR_SIP,
	  .doc = "A client certificate, in PEM." },
	{ FIELD(link_conf, tls_key, PATH), TCP_AND_CBC OR_SIP,
	  .doc = "Its key, unless that file holds it too." },
	{ FIELD(link_conf, sender, TEXT), CBC, .fallback = "ismg", .max = 64,
	  .check = check_cbc_sender, .doc = "`cbe_name` in `ecbe`, and `sender` in `cap`." },
	{ FIELD(link_conf, period_unit, CHOICE), CBC, .fallback = "seconds",
	  .choices = CHOICES("seconds", "gsm"),
	  .doc = "The unit of the repetition period in `ecbe`. `gsm` is 1.883 s." },
	{ FIELD(link_conf, tls, BOOL), TCP, .fallback = "false",
	  .doc = "Whether to connect with TLS." },
	{ FIELD(link_conf, tls_verify, BOOL), TCP OR_SIP, .fallback = "true",
	  .doc = "Whether the peer's certificate and name are checked." },
	{ FIELD(link_conf, tls_server_name, TEXT), TCP OR_SIP,
	  .doc = "The name that its certificate must have. By default the host of `address`." },

	{ FIELD(link_conf, service_id, TEXT), CARRIER, .max = 10,
	  .doc = "Replaces the message's service id." },
	{ FIELD(link_conf, fee_type, TEXT), CARRIER, .max = 2, .check = check_number,
	  .doc = "In the protocol's own numbering. By default its code for free." },
	{ FIELD(link_conf, fee_code, TEXT), CARRIER, .fallback = "0", .max = 6,
	  .check = check_number, .doc = "The price in fen that goes with `fee_type`." },
	{ FIELD(link_conf, corp_id, TEXT), .only = BIT(LINK_TYPE_CMPP) | BIT(LINK_TYPE_SGIP),
	  .max = 6,
	  .doc = "Msg_src or CorpId. By default `system_id` in CMPP, and the end of `node_id` in "
		 "SGIP." },

	{ FIELD(link_conf, cmpp_version, CHOICE), CMPP, .fallback = "3.0",
	  .choices = CHOICES("3.0", "2.0"), .doc = "What the peer speaks." },
	{ FIELD(link_conf, forward, BOOL), CMPP, .fallback = "false",
	  .doc = "Sends CMPP_FWD as a peer gateway, in place of SUBMIT as an SP." },
	{ FIELD(link_conf, peer_code, TEXT), CMPP, .check = check_gateway_code,
	  .doc = "With `forward`, the peer's gateway code. `address` may then be left to a GNS." },

	{ FIELD(link_conf, node_id, TEXT), SGIP, .required = true, .check = check_number,
	  .doc = "Our node number, such as 3010012345." },
	{ FIELD(link_conf, return_address, TEXT), SGIP, .check = check_listen_address,
	  .doc = "Where the carrier dials us with reports and inbound messages." },
	{ FIELD(link_conf, return_name, TEXT), SGIP, .max = 16,
	  .doc = "Its login there. By default `system_id`." },
	{ FIELD(link_conf, return_password, TEXT), SGIP, .secret = true, .max = 16,
	  .doc = "Its password. By default `password`." },

	{ FIELD(link_conf, push_address, TEXT), GNS, .check = check_listen_address,
	  .doc = "Where to listen for the updates that the GNS pushes." },
	{ FIELD(link_conf, refresh_seconds, INT), GNS, .fallback = "3600", .min = 1, .max = 86400,
	  .doc = "How often the full table is loaded again." },

	{ FIELD(link_conf, device, PATH), MODEM, .required = true, .doc = "The serial device." },
	{ FIELD(link_conf, baud, INT), MODEM, .fallback = "115200", .min = 9600, .max = 921600,
	  .check = check_baud, .doc = "A standard speed from 9600 to 921600." },
	{ FIELD(link_conf, pin, TEXT), MODEM, .secret = true, .check = check_pin,
	  .doc = "The SIM's PIN." },
	{ FIELD(link_conf, smsc_number, TEXT), MODEM, .check = check_digits,
	  .doc = "The SMS centre. By default the SIM's." },
	{ FIELD(link_conf, own_number, TEXT), MODEM, .required = true, .check = check_digits,
	  .doc = "The number that inbound messages count as sent to, which chooses their "
		 "account." },

	{ FIELD(link_conf, transport, CHOICE), SIP, .fallback = "udp",
	  .choices = CHOICES("udp", "tcp", "tls"), .doc = "How requests go to the core." },
	{ FIELD(link_conf, local_address, TEXT), SIP, .required = true,
	  .check = check_listen_address,
	  .doc = "Where to listen for the core: on UDP and TCP, or with `tls` on TLS alone." },
	{ FIELD(link_conf, public_address, TEXT), SIP, .check = check_peer_address,
	  .doc = "The `HOST:PORT` in Via and Contact, if the core reaches us at another." },
	{ FIELD(link_conf, domain, TEXT), SIP, .required = true, .check = check_sip_domain,
	  .doc = "The core's domain. With several `sip` links, a SIP URI goes to that of its "
		 "domain." },
	{ FIELD(link_conf, identity, TEXT), SIP, .check = check_sip_identity,
	  .doc = "Our URI in From and P-Asserted-Identity. By default `sip:push@DOMAIN`." },
	{ FIELD(link_conf, asserted_service, TEXT), SIP, .max = 128, .check = check_token,
	  .fallback = "urn:urn-7:3gpp-service.ims.icsi.omapush",
	  .doc = "Sent in P-Asserted-Service." },
	{ FIELD(link_conf, trusted, NETWORK), SIP, .list = true,
	  .doc = "The core's other addresses or networks. Those of `address` are always trusted." },
	{ FIELD(link_conf, trusted_domains, TEXT), SIP, .list = true,
	  .doc = "A request's P-Asserted-Identity must be a SIP URI in one of these or below it. "
		 "By default any identity that the core asserts will do." },
	{ FIELD(link_conf, register_needs_identity, BOOL), SIP, .fallback = "true",
	  .doc = "Turn it off for a core that puts no P-Asserted-Identity in a third-party "
		 "REGISTER." },
	{ FIELD(link_conf, subscribe_to_registrations, BOOL), SIP, .fallback = "true",
	  .doc = "Whether to subscribe to the reg event of each user who registers." },
	{ FIELD(link_conf, query_capabilities, BOOL), SIP, .fallback = "true",
	  .doc = "Whether to send OPTIONS to each user who newly registers." },
	{ FIELD(link_conf, wait_for_registration, BOOL), SIP, .fallback = "false",
	  .doc = "Whether a push to a SIP URI, or one that requires SIP, waits until its "
		 "recipient is registered." },

	{ FIELD(link_conf, large_content, CHOICE), SIP, .fallback = "msrp",
	  .choices = CHOICES("msrp", "indirection"),
	  .doc = "How content too large for a MESSAGE goes: in a session, or as a URL to fetch." },
	{ FIELD(link_conf, msrp_address, TEXT), SIP, .check = check_listen_address,
	  .doc = "Where to listen for MSRP. By default a free port on the host of "
		 "`local_address`." },
	{ FIELD(link_conf, msrp_setup, CHOICE), SIP, .fallback = "passive",
	  .choices = CHOICES("passive", "active", "actpass"),
	  .doc = "Who opens the MSRP connection: the handset, the gateway, or as the handset "
		 "chooses." },
	{ FIELD(link_conf, msrp_tls, BOOL), SIP, .fallback = "false",
	  .doc = "Whether MSRP runs over TLS, with `tls_cert`." },
	{ FIELD(link_conf, msrp_peers, NETWORK), SIP, .list = true,
	  .doc = "The addresses that MSRP may connect to and from. Required unless `msrp_setup` "
		 "is `passive`, and then any may connect by default." },
	{ FIELD(link_conf, msrp_chunk_bytes, INT), SIP, .fallback = "2048", .min = 256,
	  .max = 1048576, .doc = "The content of one SEND request." },
	{ FIELD(link_conf, msrp_sessions, INT), SIP, .fallback = "64", .min = 1, .max = 4096,
	  .doc = "Transfers at once." },
	{ FIELD(link_conf, max_dialogs, INT), SIP, .fallback = "10000", .min = 1, .max = 1000000,
	  .doc = "Handsets' joins and subscriptions of the download service held at once." },
	{ FIELD(link_conf, download_reports, CHOICE), SIP, .fallback = "http",
	  .choices = CHOICES("http", "sip"),
	  .doc = "How handsets that join over this link are asked to report reception." },

	{ FIELD(link_conf, tsi, INT), FLUTE, .fallback = "1", .max = UINT16_MAX,
	  .doc = "The transport session identifier." },
	{ FIELD(link_conf, bits_per_second, INT), FLUTE, .fallback = "2000000", .min = 16000,
	  .max = 1000000000, .doc = "The rate of its packets, with their IP and UDP headers." },
	{ FIELD(link_conf, source_address, TEXT), FLUTE, .check = check_ip_address,
	  .doc = "The IP address to send from, which also chooses the interface for multicast. By "
		 "default the system's choice." },
	{ FIELD(link_conf, announced_address, TEXT), FLUTE, .check = check_peer_address,
	  .doc = "The `GROUP:PORT` that receivers are told, where a BM-SC passes the packets on. "
		 "By default `address`." },
	{ FIELD(link_conf, multicast_ttl, INT), FLUTE, .fallback = "1", .min = 1, .max = 255,
	  .doc = "The TTL or hop limit of multicast packets." },
	{ FIELD(link_conf, symbol_bytes, INT), FLUTE, .fallback = "1400", .min = 256, .max = 8900,
	  .doc = "The content of one packet. Headers add up to 84 bytes." },
	{ FIELD(link_conf, block_symbols, INT), FLUTE, .fallback = "64", .min = 1, .max = 65535,
	  .doc = "The most symbols in a source block." },
	{ FIELD(link_conf, flute_version, INT), FLUTE, .fallback = "1", .min = 1, .max = 2,
	  .doc = "1 is RFC 3926, which 3GPP uses, and 2 is RFC 6726." },
	{ FIELD(link_conf, bearers, TEXT), FLUTE, .list = true, .fallback = "MBMS BCAST",
	  .choices = CHOICES("MBMS", "BCAST"), .doc = "The networks that carry the session." },
	{ FIELD(link_conf, tmgi, TEXT), FLUTE, .check = check_tmgi,
	  .doc = "The MBMS bearer's TMGI in hex, for the session description." },
};

const struct section link_section = {
	"link",
	"A peer that the gateway connects to.",
	SETTINGS(link_settings),
	TITLED(struct link_conf, links, link_count),
	.plural = "links",
	.finish = build_finish_link,
};

static const struct setting tlv_settings[] = {
	{ FIELD(tlv_conf, tag, INT), .required = true, .min = 0x1400, .max = 0x3fff,
	  .doc = "The vendor tag, 0x1400 to 0x3FFF." },
	{ FIELD(tlv_conf, type, CHOICE), .fallback = "octets",
	  .choices = CHOICES("octets", "string", "integer"),
	  .doc = "A string gets a closing NUL." },
	{ FIELD(tlv_conf, length, INT), .fallback = "4", .min = 1, .max = 4,
	  .doc = "The octets of an integer." },
};

const struct section tlv_section = {
	"tlv",
	"The SMPP TLV that `?smpp?NAME=VALUE` in the meta-data of sendsms becomes.",
	SETTINGS(tlv_settings),
	TITLED(struct tlv_conf, tlvs, tlv_count),
};

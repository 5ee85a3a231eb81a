/* The checks across a link's settings, and its derived defaults. */
#include <stdio.h>
#include <strings.h>

#include "gw/config/build.h"
#include "gw/net/datagram.h"
#include "protocols/sip/uri.h"

static void finish_sms(struct build *build, struct link_conf *link)
{
	if (link->type != LINK_TYPE_SMPP)
		link->alphabet =
			link->type == LINK_TYPE_MODEM ? SMS_ALPHABET_GSM : SMS_ALPHABET_ASCII;
	if (link->type == LINK_TYPE_MODEM)
		link->window = link->connections = 1;
	else if (!link->address && !link->outbind_address &&
		 !(link->peer_code && build->config->gns))
		build_error(build, "address", "address is required");
	if (!link->outbind_address != !link->outbind_system_id ||
	    !link->outbind_address != !link->outbind_password)
		build_error(build, "outbind_address",
			    "outbind_address, outbind_system_id and outbind_password go together");
	if (!build_has(build, "reconnect_max_seconds"))
		link->reconnect_max_seconds =
			MAX(link->reconnect_min_seconds, link->reconnect_max_seconds);
	if (link->reconnect_min_seconds > link->reconnect_max_seconds)
		build_error(build, "reconnect_max_seconds",
			    "reconnect_max_seconds is less than reconnect_min_seconds");
}

static void finish_cbc(struct build *build, const struct link_conf *link)
{
	if (link->token && link->username)
		build_error(build, "token", "set either token or username, not both");
	if (*link->password && !link->username)
		build_error(build, "password", "password needs username");
	if ((link->tls_ca || link->tls_cert) && strncasecmp(link->url, "https:", 6) != 0)
		build_error(build, "url", "tls_ca and tls_cert need an https url");
}

static void finish_tls(struct build *build, const struct link_conf *link)
{
	bool used = link->tls_ca || link->tls_cert || link->tls_server_name;
	if (link->msrp_tls && !link->tls_cert && link->msrp_setup != LINK_MSRP_ACTIVE)
		build_error(build, "msrp_tls",
			    "msrp_tls needs tls_cert, unless msrp_setup is \"active\"");
	if (used && !link->tls && link->type != LINK_TYPE_CBC && link->type != LINK_TYPE_SIP)
		build_error(build, "tls", "the tls_ settings need tls = true");
	if (link->tls && (link->outbind_address || link->return_address || link->push_address) &&
	    !link->tls_cert)
		build_error(build, "tls_cert", "to be dialled with TLS it needs tls_cert");
	if (link->tls_key && !link->tls_cert)
		build_error(build, "tls_key", "tls_key needs tls_cert");
	if (link->tls_ca || link->tls_cert)
		build_check_tls(build, link->tls_cert ? "tls_cert" : "tls_ca", tls_client_new,
				&(struct tls_options){ link->tls_cert, link->tls_key,
						       .ca_file = link->tls_ca });
}

static void finish_login(struct build *build, struct link_conf *link)
{
	static const size_t longest[LINK_TYPE_COUNT] = {
		[LINK_TYPE_SMPP] = 15,
		[LINK_TYPE_CMPP] = 6,
		[LINK_TYPE_SGIP] = 16,
		[LINK_TYPE_SMGP] = 8,
	};
	if (!link->system_id && link->forward)
		link->system_id = build->config->node.gateway_code;
	if (!link->system_id && longest[link->type])
		build_error(build, "system_id", "system_id is required");
	if (link->system_id && strlen(link->system_id) > longest[link->type])
		build_error(build, "system_id", "system_id is longer than %zu bytes",
			    longest[link->type]);
	if (link->forward != (link->peer_code != NULL))
		build_error(build, "peer_code", "forward = true and peer_code go together");
}

static void finish_sgip(struct build *build, struct link_conf *link)
{
	if (strlen(link->password) > 16)
		build_error(build, "password", "password is longer than 16 bytes");
	if (link->corp_id && !setting_is_digits(link->corp_id, 1, 5))
		build_error(build, "corp_id", "corp_id must be up to 5 digits");
	if (!link->return_name)
		link->return_name = link->system_id;
	if (!link->return_password)
		link->return_password = link->password;
}

static void finish_sip(struct build *build, struct link_conf *link)
{
	char identity[SIP_URI_MAX + 1];
	snprintf(identity, sizeof(identity), "sip:push@%s", link->domain);
	if (!link->identity)
		link->identity = build_copy(build, identity);
	if (!build->config->sip)
		build->config->sip = link;
	link->connections = 1;
	link->tls = link->transport == LINK_TRANSPORT_TLS;
	if (link->tls && !link->tls_cert)
		build_error(build, "tls_cert",
			    "for the core to dial it with TLS it needs tls_cert");
	if (!link->tls && !link->msrp_tls &&
	    (link->tls_ca || link->tls_cert || link->tls_server_name))
		build_error(build, "transport", "the tls_ settings need transport = \"tls\"");
	if (!link->username != !*link->password)
		build_error(build, "username", "username and password go together");
	if (link->msrp_setup != LINK_MSRP_PASSIVE && !link->msrp_peers.count)
		build_error(build, "msrp_setup",
			    "to dial handsets it needs msrp_peers, the list of their networks");
}

/* AF_UNSPEC after an error. A session description names addresses, never hosts. */
static int family_of(struct build *build, const char *setting, const char *text)
{
	struct address address;
	if (datagram_address(&address, text))
		return address.sa.sa_family;
	build_error(build, setting, "on a flute link, %s is an IP address and a port", setting);
	return AF_UNSPEC;
}

static void finish_flute(struct build *build, const struct link_conf *link)
{
	if (!link->address) {
		build_error(build, "address", "address is required");
		return;
	}
	int family = family_of(build, "address", link->address);
	if (link->announced_address)
		family_of(build, "announced_address", link->announced_address);
	if (family && link->source_address &&
	    (family == AF_INET6) != (strchr(link->source_address, ':') != NULL))
		build_error(build, "source_address",
			    "source_address and address must both be IPv4, or both IPv6");
	for (const struct link_conf *other = build->config->links; other < link; other++)
		if (other->type == LINK_TYPE_FLUTE && other->tsi == link->tsi && other->address &&
		    !strcmp(other->address, link->address))
			build_error(build, "tsi", "link \"%s\" has that address and tsi",
				    other->name);
}

static const struct link_conf *first_gns(const struct config *config)
{
	for (size_t i = 0; i < config->link_count; i++)
		if (config->links[i].type == LINK_TYPE_GNS)
			return &config->links[i];
	return NULL;
}

void build_finish_link(struct build *build, void *object)
{
	struct link_conf *link = object;
	if (link == build->config->links)
		build->config->gns = first_gns(build->config);
	finish_login(build, link);
	if (link->type == LINK_TYPE_SMGP && link->bind > LINK_BIND_SPLIT)
		build_error(build, "bind", "on SMGP, bind is \"transceiver\" or \"split\"");
	if (link->type == LINK_TYPE_SGIP)
		finish_sgip(build, link);
	if (build_has(build, "password") && !*link->password)
		build_error(build, "password", "password is empty; leave it out if there is none");
	if (link->type == LINK_TYPE_CBC)
		finish_cbc(build, link);
	else if (link->type == LINK_TYPE_FLUTE)
		finish_flute(build, link);
	else
		finish_sms(build, link);
	if (link->type == LINK_TYPE_SIP)
		finish_sip(build, link);
	finish_tls(build, link);
	if (link->return_address)
		link->outbind_address = link->return_address;
	if (link->type == LINK_TYPE_GNS && !*link->password)
		build_error(build, "password", "password is required");
}

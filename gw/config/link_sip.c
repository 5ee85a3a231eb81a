/* The checks across a `sip` link's settings. */
#include "gw/config/link_sip.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>

#include "protocols/sip/uri.h"

int check_sip_domain(const char *text, struct why *why)
{
	char text_of_uri[SIP_URI_MAX + 2];
	struct sip_uri uri;
	snprintf(text_of_uri, sizeof(text_of_uri), "sip:push@%s", text);
	if (sip_uri_parse(&uri, bytes_of_string(text_of_uri), NULL) ||
	    strcasecmp(uri.host, text) != 0)
		return why_set(why, -EINVAL, "must be a host name, such as ims.example");
	return 0;
}

int check_sip_identity(const char *text, struct why *why)
{
	struct sip_uri uri;
	return sip_uri_parse(&uri, bytes_of_string(text), why);
}

void build_finish_sip(struct build *build, struct link_conf *link)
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

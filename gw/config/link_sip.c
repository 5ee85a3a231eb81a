/* The checks across a `sip` link's settings. */
#include "gw/config/link_sip.h"

#include "protocols/sip/uri.h"

int check_sip_identity(const char *text, struct why *why)
{
	struct sip_uri uri;
	return sip_uri_parse(&uri, bytes_of_string(text), why);
}

void build_finish_sip(struct build *build, struct link_conf *link)
{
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
}

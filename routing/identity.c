/* From URIs to numbers. */
#include "routing/identity.h"

#include "protocols/sip/uri.h"

bool identity_is_uri(struct bytes text)
{
	return sip_has_scheme(text);
}

int identity_parse(struct identity *out, struct bytes uri, const char *country_code,
		   struct why *why)
{
	struct sip_uri parsed;
	int err = sip_uri_parse(&parsed, uri, why);
	*out->name = *out->host = '\0';
	if (err)
		return err;
	bytes_to_string(out->host, sizeof(out->host), bytes_of_string(parsed.host));
	struct bytes user = bytes_of_string(parsed.user);
	struct number number = { 0 };
	out->is_number = (parsed.is_phone || number_is_numeric(user)) &&
			 !number_parse(&number, user, false, country_code, NULL) &&
			 (parsed.is_phone || number.international);
	out->international = out->is_number && number.international;
	bytes_to_string(out->name, sizeof(out->name),
			bytes_of_string(out->is_number ? number.digits : parsed.aor));
	return 0;
}

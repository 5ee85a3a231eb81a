/* The names of a handset's user. */
#include "gw/link/sip/user.h"

#include "gw/channel/channel.h"
#include "protocols/mime/header.h"

/* A name that is cut short would be another's. */
static void copy_name(char *out, size_t size, struct bytes uri)
{
	if (!bytes_to_string(out, size, uri))
		*out = '\0';
}

void sip_user_of(struct sip_user_names *out, const struct sip_link *sip,
		 const struct sip_message *request)
{
	*out = (struct sip_user_names){ 0 };
	copy_name(out->identity, sizeof(out->identity), sip_asserted_identity(sip, request));
	struct sip_values values = sip_values_of(request, "P-Asserted-Identity");
	for (struct bytes value; *out->identity && !*out->tel && sip_next_value(&values, &value);)
		if (mime_starts_with(sip_uri_of(value), "tel:"))
			copy_name(out->tel, sizeof(out->tel), sip_uri_of(value));
}

bool sip_user_may_receive(const struct sip_user_names *user, const struct config *config,
			  const struct channel_conf *channel)
{
	return channel_may_receive(config, channel, bytes_of_string(user->identity)) ||
	       channel_may_receive(config, channel, bytes_of_string(user->tel));
}

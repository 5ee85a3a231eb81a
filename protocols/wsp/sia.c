/* SIA content (WAP-235, 8.4.1). */
#include "protocols/wsp/sia.h"

#include <errno.h>

#include "protocols/wsp/header.h"
#include "protocols/wsp/value.h"

enum {
	VERSION = 1,
	PROTOCOL_OTA_PTM = 3,
};

/* As whole headers, the form that tshark reads. */
static int add_applications(struct buf *out, const struct string_list *ids, struct why *why)
{
	struct bytes name = bytes_of_string("X-Wap-Application-Id");
	struct buf list = { 0 };
	int err = ids->count ? 0 : wsp_add_header(&list, name, bytes_of_string("*"), why);
	for (size_t i = 0; !err && i < ids->count; i++)
		err = wsp_add_header(&list, name, bytes_of_string(ids->items[i]), why);
	wsp_add_uintvar(out, (uint32_t)list.len);
	buf_add(out, buf_bytes(&list));
	buf_free(&list);
	return err ? -EINVAL : 0;
}

int sia_encode(struct buf *out, struct bytes url, const struct string_list *applications,
	       struct why *why)
{
	if (url.len > SIA_URL_MAX)
		return why_set(why, -EINVAL,
			       "the URL to register at has %zu bytes, and a Session Initiation "
			       "Request holds %d",
			       url.len, SIA_URL_MAX);
	buf_add_u8(out, VERSION);
	int err = add_applications(out, applications, why);
	wsp_add_uintvar(out, 0); /* no WSP contact points */
	wsp_add_uintvar(out, (uint32_t)url.len + 1);
	buf_add_u8(out, (uint8_t)url.len); /* without bearer or port */
	buf_add(out, url);
	wsp_add_uintvar(out, 1);
	wsp_add_uintvar(out, PROTOCOL_OTA_PTM);
	wsp_add_uintvar(out, 0); /* no ProvURL */
	wsp_add_uintvar(out, 0); /* no CPITags */
	return err;
}

/* The documents of push service registration. */
#include "protocols/pap/registration.h"

#include <errno.h>

#include "protocols/mime/header.h"
#include "protocols/xml/write.h"
#include "protocols/xml/xml.h"

#define WRAPPER "RegistrationOperationRequest"

static int read_application(struct registration *out, const struct xml_element *request,
			    struct why *why)
{
	static const char *const names[] = { "PushApplicationId", "ApplicationId" };
	for (size_t i = 0; i < ARRAY_SIZE(names) && !*out->application; i++) {
		const char *value = xml_attribute(request, names[i]);
		if (value && !bytes_to_string(out->application, sizeof(out->application),
					      mime_trim(bytes_of_string(value))))
			return why_set(why, -EBADMSG, "%s is longer than %zu bytes", names[i],
				       sizeof(out->application) - 1);
	}
	return 0;
}

static int read_request(struct registration *out, const struct xml_element *root, struct why *why)
{
	if (root->namespace_uri && strcmp(root->namespace_uri, REGISTRATION_NAMESPACE) != 0)
		return why_set(why, -EBADMSG, "the namespace must be " REGISTRATION_NAMESPACE);
	out->wrapped = xml_is(root, WRAPPER);
	const struct xml_element *request = out->wrapped ? xml_child(root, NULL) : root;
	out->leaving = request && xml_is(request, "DeregistrationRequest");
	if (!request || xml_next(request, NULL) ||
	    (!out->leaving && !xml_is(request, "RegistrationRequest")))
		return why_set(why, -EBADMSG,
			       "one RegistrationRequest or DeregistrationRequest is expected");
	return read_application(out, request, why);
}

int registration_decode(struct registration *out, struct bytes text, const char *charset,
			struct why *why)
{
	*out = (struct registration){ 0 };
	struct xml_doc *doc;
	int err = xml_parse(&doc, text, charset, why);
	if (err)
		return err;
	err = read_request(out, doc->root, why);
	xml_free(doc);
	return err;
}

void registration_open_response(struct buf *out, const struct registration *request)
{
	buf_printf(out, XML_DECLARATION "<%s xmlns=\"" REGISTRATION_NAMESPACE "\">%s\n",
		   request->wrapped ? WRAPPER : "RegistrationResponse",
		   request->wrapped ? "<RegistrationResponse>" : "");
}

void registration_add_profile(struct buf *out, const struct connection_profile *profile)
{
	buf_add_string(out, "<ConnectionProfile Protocol=\"OTA-PTM\"");
	xml_add_attribute(out, "Bearer", profile->bearer);
	xml_add_attribute(out, "ContactPoint", profile->contact_point);
	xml_add_attribute(out, "CellBroadcastMessageId", profile->cbs_message_id);
	xml_add_attribute(out, "MbmsUserServiceDescription", profile->description_id);
	if (!profile->bcast_sdp) {
		buf_add_string(out, "/>\n");
		return;
	}
	buf_add_string(out, "><Bcast-Access-Info");
	xml_add_attribute(out, "sdp-description", profile->bcast_sdp);
	buf_add_string(out, "/></ConnectionProfile>\n");
}

void registration_close_response(struct buf *out, const struct registration *request)
{
	buf_printf(out, "</RegistrationResponse>%s\n", request->wrapped ? "</" WRAPPER ">" : "");
}

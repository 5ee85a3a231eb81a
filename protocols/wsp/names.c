/* Assigned numbers (WAP-230 appendix A, and OMNA). What is not listed goes out as text. */
#include "protocols/wsp/names.h"

#include <ctype.h>
#include <stdlib.h>

#include "protocols/mime/header.h"

const struct wsp_name wsp_types[] = {
	{ 0x2E, "application/vnd.wap.sic" },
	{ 0x30, "application/vnd.wap.slc" },
	{ 0x32, "application/vnd.wap.coc" },
	{ 0x34, "application/vnd.wap.sia" },
	{ 0x36, "application/vnd.wap.connectivity-wbxml" },
	{ 0x3E, "application/vnd.wap.mms-message" },
	{ 0x02, "text/html" },
	{ 0x03, "text/plain" },
	{ 0x06, "text/x-vCalendar" },
	{ 0x07, "text/x-vCard" },
	{ 0x08, "text/vnd.wap.wml" },
	{ 0x14, "application/vnd.wap.wmlc" },
	{ 0x1D, "image/gif" },
	{ 0x1E, "image/jpeg" },
	{ 0x20, "image/png" },
	{ 0x21, "image/vnd.wap.wbmp" },
	{ 0x23, "application/vnd.wap.multipart.mixed" },
	{ 0x26, "application/vnd.wap.multipart.alternative" },
	{ 0x27, "application/xml" },
	{ 0x28, "text/xml" },
	{ 0x29, "application/vnd.wap.wbxml" },
	{ 0x2D, "text/vnd.wap.si" },
	{ 0x2F, "text/vnd.wap.sl" },
	{ 0x31, "text/vnd.wap.co" },
	{ 0x33, "application/vnd.wap.multipart.related" },
	{ 0x35, "text/vnd.wap.connectivity-xml" },
	{ 0x42, "application/vnd.syncml.dm+wbxml" },
	{ 0x44, "application/vnd.syncml.notification" },
	{ 0x4A, "application/vnd.oma.drm.rights+xml" },
	{ 0x4B, "application/vnd.oma.drm.rights+wbxml" },
	{ 0x4E, "application/vnd.syncml.ds.notification" },
	{ 0x030A, "application/vnd.wap.emn+wbxml" },
	{ 0x0312, "application/vnd.omaloc-supl-init" },
	{ 0 },
};

const struct wsp_name wsp_applications[] = {
	{ WSP_APPLICATION_BROWSER, "x-wap-application:wml.ua" },
	{ 0x00, "x-wap-application:*" },
	{ 0x01, "x-wap-application:push.sia" },
	{ 0x03, "x-wap-application:wta.ua" },
	{ 0x04, "x-wap-application:mms.ua" },
	{ 0x05, "x-wap-application:push.syncml" },
	{ 0x06, "x-wap-application:loc.ua" },
	{ 0x07, "x-wap-application:syncml.dm" },
	{ 0x08, "x-wap-application:drm.ua" },
	{ 0x09, "x-wap-application:emn.ua" },
	{ 0x0A, "x-wap-application:wv.ua" },
	{ 0x10, "x-oma-application:ulp.ua" },
	{ 0x9023, "x-3gpp:mbms.service.announcement.ua" },
	{ 0 },
};

const struct wsp_name wsp_charsets[] = {
	{ 106, "UTF-8" },
	{ 3, "US-ASCII" },
	{ 4, "ISO-8859-1" },
	{ 17, "Shift_JIS" },
	{ 113, "GBK" },
	{ 114, "GB18030" },
	{ 1000, "ISO-10646-UCS-2" },
	{ 1015, "UTF-16" },
	{ 2025, "GB2312" },
	{ 2026, "Big5" },
	{ 0 },
};

const struct wsp_name wsp_headers[] = {
	{ WSP_APPLICATION_ID, "X-Wap-Application-Id" },
	{ WSP_CONTENT_LENGTH, "Content-Length" },
	{ WSP_CONTENT_LOCATION, "Content-Location" },
	{ WSP_DATE, "Date" },
	{ WSP_EXPIRES, "Expires" },
	{ WSP_FROM, "From" },
	{ WSP_LAST_MODIFIED, "Last-Modified" },
	{ WSP_CONTENT_URI, "X-Wap-Content-URI" },
	{ WSP_INITIATOR_URI, "X-Wap-Initiator-URI" },
	{ WSP_PUSH_FLAG, "Push-Flag" },
	{ WSP_ENCODING_VERSION, "Encoding-Version" },
	{ 0 },
};

const struct wsp_name wsp_parameters[] = {
	{ WSP_CHARSET, "charset" },
	{ WSP_SEC, "SEC" },
	{ WSP_MAC, "MAC" },
	{ 0 },
};

const struct wsp_name wsp_securities[] = {
	{ WSP_NETWPIN, "NETWPIN" },
	{ WSP_USERPIN, "USERPIN" },
	{ WSP_USERNETWPIN, "USERNETWPIN" },
	{ WSP_USERPINMAC, "USERPINMAC" },
	{ 0 },
};

int wsp_code(const struct wsp_name *table, struct bytes name)
{
	for (; table->name; table++)
		if (mime_equal(name, table->name))
			return table->code;
	return -1;
}

const char *wsp_name(const struct wsp_name *table, uint64_t code)
{
	while (table->name && (uint64_t)table->code != code)
		table++;
	return table->name;
}

int wsp_application_code(struct bytes id)
{
	for (const struct wsp_name *row = wsp_applications; row->name; row++)
		if (mime_equal(id, row->name) || mime_equal(id, strchr(row->name, ':') + 1))
			return row->code;
	char text[10], *end;
	if (!bytes_to_string(text, sizeof(text), id) || !isdigit((uint8_t)*text))
		return -1;
	long code = strtol(text, &end, mime_starts_with(id, "0x") ? 16 : 10);
	return *end ? -1 : (int)code;
}

/* Keys and MACs for provisioning. */
#include "protocols/wsp/mac.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>

#include <openssl/hmac.h>
#include <openssl/sha.h>

#define IMSI_MIN 6
#define IMSI_MAX 15
#define PIN_MAX 32

/* As on the SIM (TS 51.011, 10.3.2): a parity nibble, then the digits, low nibble first. */
static bool write_imsi(struct writer *key, struct bytes imsi)
{
	if (imsi.len < IMSI_MIN || imsi.len > IMSI_MAX)
		return false;
	uint8_t nibbles[IMSI_MAX + 2] = { imsi.len % 2 ? 9 : 1 };
	for (size_t i = 0; i < imsi.len; i++) {
		if (!isdigit(imsi.ptr[i]))
			return false;
		nibbles[i + 1] = imsi.ptr[i] - '0';
	}
	nibbles[imsi.len + 1] = 0xF;
	for (size_t i = 0; i <= imsi.len; i += 2)
		write_u8(key, (uint8_t)(nibbles[i + 1] << 4 | nibbles[i]));
	return true;
}

int wsp_mac(char mac[WSP_MAC_DIGITS + 1], enum wsp_security method, struct bytes pin,
	    struct bytes imsi, struct bytes body, struct why *why)
{
	const char *name = wsp_name(wsp_securities, method);
	uint8_t storage[IMSI_MAX + PIN_MAX];
	struct writer key = writer_of(storage, sizeof(storage));
	if (method != WSP_USERPIN && !write_imsi(&key, imsi))
		return why_set(why, -EBADMSG, "SEC=%s needs the parameter IMSI, of %d to %d digits",
			       name, IMSI_MIN, IMSI_MAX);
	if (method != WSP_NETWPIN) {
		if (!pin.len || pin.len > PIN_MAX)
			return why_set(why, -EBADMSG,
				       "SEC=%s needs the parameter PIN, of 1 to %d characters",
				       name, PIN_MAX);
		write_bytes(&key, pin);
	}
	uint8_t digest[SHA_DIGEST_LENGTH];
	if (!HMAC(EVP_sha1(), storage, (int)key.len, body.ptr, body.len, digest, NULL))
		return why_set(why, -EBADMSG, "OpenSSL cannot compute HMAC-SHA1");
	for (size_t i = 0; i < sizeof(digest); i++)
		snprintf(mac + 2 * i, 3, "%02X", digest[i]);
	return 0;
}

/* The PROXY protocol. */
#include "gw/net/proxy_header.h"

#include <errno.h>

enum {
	V1_MAX = 107,
	V2_FIXED = 16,
	V2_LOCAL = 0x20,
	V2_PROXY = 0x21,
	V2_TCP4 = 0x11,
	V2_TCP6 = 0x21,
};

static const char v1_mark[] = "PROXY ";
static const char v2_mark[] = "\r\n\r\n\0\r\nQUIT\n";

static bool may_start_with(struct bytes data, const char *mark, size_t len)
{
	return !memcmp(data.ptr, mark, MIN(data.len, len));
}

static bool read_v1_address(struct address *out, int family, const char *host, const char *port)
{
	uint16_t number;
	return port_parse(&number, port) && address_of_ip(out, host, number) &&
	       out->sa.sa_family == family;
}

/* "PROXY TCP4 client server client-port server-port\r\n" */
static int decode_v1(struct address *client, struct bytes data)
{
	const uint8_t *end = memchr(data.ptr, '\n', MIN(data.len, V1_MAX));
	if (!end)
		return data.len < V1_MAX ? 0 : -EBADMSG;
	int len = (int)(end - data.ptr) + 1;
	char line[V1_MAX], *rest = line;
	bytes_to_string(line, sizeof(line), bytes_of(data.ptr, (size_t)len - 2));
	if (end[-1] != '\r' || strlen(line) != (size_t)len - 2)
		return -EBADMSG;

	const char *words[6];
	size_t count = 0;
	while (rest && count < ARRAY_SIZE(words))
		words[count++] = strsep(&rest, " ");
	if (count > 1 && !strcmp(words[1], "UNKNOWN"))
		return len;
	if (rest || count < ARRAY_SIZE(words))
		return -EBADMSG;
	int family = !strcmp(words[1], "TCP4")	 ? AF_INET
		     : !strcmp(words[1], "TCP6") ? AF_INET6
						 : -1;
	struct address source, destination;
	if (!read_v1_address(&source, family, words[2], words[4]) ||
	    !read_v1_address(&destination, family, words[3], words[5]))
		return -EBADMSG;
	*client = source;
	return len;
}

static int decode_v2(struct address *client, struct bytes data)
{
	struct reader r = reader_of(data);
	read_bytes(&r, sizeof(v2_mark) - 1);
	uint8_t command = read_u8(&r), family = read_u8(&r);
	int len = V2_FIXED + read_u16(&r);
	if (r.failed)
		return 0;
	if ((command != V2_LOCAL && command != V2_PROXY) || len > PROXY_HEADER_MAX)
		return -EBADMSG;
	r = reader_of(read_bytes(&r, (size_t)len - V2_FIXED));
	if (data.len < (size_t)len)
		return 0;
	if (command == V2_LOCAL || (family != V2_TCP4 && family != V2_TCP6))
		return len;

	size_t width = family == V2_TCP4 ? 4 : 16;
	struct bytes hosts = read_bytes(&r, 2 * width);
	uint16_t port = htons(read_u16(&r));
	read_u16(&r);
	if (r.failed)
		return -EBADMSG;
	memset(client, 0, sizeof(*client));
	if (family == V2_TCP4) {
		client->v4 = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = port };
		memcpy(&client->v4.sin_addr, hosts.ptr, width);
	} else {
		client->v6 = (struct sockaddr_in6){ .sin6_family = AF_INET6, .sin6_port = port };
		memcpy(&client->v6.sin6_addr, hosts.ptr, width);
	}
	return len;
}

int proxy_header_decode(struct address *client, struct bytes data)
{
	int len = -EBADMSG;
	if (!data.len)
		return 0;
	if (may_start_with(data, v1_mark, sizeof(v1_mark) - 1))
		len = decode_v1(client, data);
	else if (may_start_with(data, v2_mark, sizeof(v2_mark) - 1))
		len = decode_v2(client, data);
	if (len > 0)
		address_unmap(client);
	return len;
}

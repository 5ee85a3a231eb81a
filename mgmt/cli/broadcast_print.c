/* Printing broadcasts. */
#include "mgmt/cli/broadcast_print.h"

#include <stdio.h>

#include "base/escape.h"
#include "base/utf8.h"
#include "mgmt/cli/client.h"
#include "mgmt/cli/table.h"

enum {
	CELLS_SHOWN = 10,
	EXCERPT_CHARACTERS = 40
};

static void print_text(const char *lead, const char *text)
{
	do {
		struct buf line = { 0 };
		size_t len = strcspn(text, "\n");
		escape_line(&line, bytes_of(text, len));
		printf("%s%s\n", lead, buf_string(&line));
		buf_free(&line);
		text += len;
	} while (*text++);
}

static const char *plural(long long count)
{
	return count == 1 ? "" : "s";
}

static void describe_place(struct buf *out, const json_t *version)
{
	size_t i;
	json_t *area;
	json_array_foreach(json_object_get(version, "areas"), i, area) {
		const char *name = json_string_value(area);
		buf_printf(out, "%s, ",
			   name && strcmp(name, "*") != 0 ? name : "the whole network");
	}
	long long shapes = api_integer(version, "shape_count"),
		  cells = api_integer(version, "cell_count");
	if (shapes)
		buf_printf(out, "%lld shape%s, ", shapes, plural(shapes));
	if (cells)
		buf_printf(out, "%lld cell%s or location area%s, ", cells, plural(cells),
			   plural(cells));
	out->len -= MIN(out->len, strlen(", "));
}

static void print_place(const json_t *version)
{
	struct buf text = { 0 };
	const json_t *cells = json_object_get(version, "cells");
	describe_place(&text, version);
	print_text("where    ", buf_string(&text));
	for (size_t i = 0; i < MIN(json_array_size(cells), CELLS_SHOWN); i++)
		printf("           %s\n", json_string_value(json_array_get(cells, i)));
	if (json_array_size(cells) > CELLS_SHOWN)
		printf("           … (--json lists more)\n");
	buf_free(&text);
}

static void print_message(const json_t *message)
{
	const char *language = api_string(message, "language"),
		   *encoding = api_string(message, "encoding");
	long long pages = api_integer(message, "page_count");
	bool binary = !strcmp(encoding, "8bit");
	printf("message  identifier %lld, serial %lld", api_integer(message, "message_id"),
	       api_integer(message, "serial"));
	if (pages)
		printf("%s%s, %s, DCS 0x%02llx, %lld page%s, room for %lld more %s",
		       *language ? ", " : "", language, binary ? "Push/CBS" : encoding,
		       api_integer(message, "dcs"), pages, plural(pages),
		       api_integer(message, "room_left"), binary ? "octets" : "characters");
	putchar('\n');
	if (*api_string(message, "text"))
		print_text("           ", api_string(message, "text"));
}

static void print_version(const json_t *version)
{
	const json_t *etws = json_object_get(version, "etws");
	size_t i;
	json_t *message;
	printf("purpose  %s\n", api_string(version, "purpose"));
	print_place(version);
	printf("when     %s to %s, every %lld s", api_string(version, "start"),
	       api_string(version, "end"), api_integer(version, "repeat_seconds"));
	long long count = api_integer(version, "count");
	if (count)
		printf(", %lld time%s", count, plural(count));
	putchar('\n');
	if (etws)
		printf("etws     %s\n", api_string(etws, "type"));
	json_array_foreach(json_object_get(version, "messages"), i, message)
		print_message(message);
}

static void print_link(const json_t *link)
{
	struct buf line = { 0 };
	const char *state = api_string(link, "state"), *detail = api_string(link, "detail");
	buf_printf(&line, "%s: %s%s%s%s", api_string(link, "name"), state,
		   strcmp(state, "accepted") ? "" : " by the CBC", *detail ? ": " : "", detail);
	print_text("link     ", buf_string(&line));
	buf_free(&line);
}

void broadcast_print(const json_t *broadcast)
{
	const json_t *update = json_object_get(broadcast, "pending_update");
	const char *reason = api_string(broadcast, "reason");
	size_t i;
	json_t *link;
	if (*api_string(broadcast, "id"))
		printf("id       %s\n", api_string(broadcast, "id"));
	if (!json_object_get(broadcast, "state"))
		return;
	printf("state    %s%s%s\n", api_string(broadcast, "state"), *reason ? ": " : "", reason);
	printf("version  %lld, by %s\n", api_integer(broadcast, "version"),
	       api_string(broadcast, "author"));
	print_version(broadcast);
	json_array_foreach(json_object_get(broadcast, "links"), i, link)
		print_link(link);
	if (update) {
		printf("\nVersion %lld, by %s, awaits approval:\n", api_integer(update, "version"),
		       api_string(update, "author"));
		print_version(update);
	}
}

static json_t *excerpt(const char *text)
{
	size_t len = 0;
	for (size_t count = 0; text[len] && count < EXCERPT_CHARACTERS; count++)
		len += MAX(utf8_length(bytes_of_string(text + len)), 1);
	return json_sprintf("%.*s%s", (int)len, text, text[len] ? "…" : "");
}

void broadcast_print_list(json_t *items)
{
	static const struct table_column columns[] = {
		{ "ID", "id" },
		{ "STATE", "state" },
		{ "IDENTIFIER", "message_id" },
		{ "END", "end" },
		{ "WHERE", "where" },
		{ "TEXT", "text" },
		{ 0 },
	};
	size_t i;
	json_t *item;
	json_array_foreach(items, i, item) {
		struct buf where = { 0 };
		describe_place(&where, item);
		const json_t *first = json_array_get(json_object_get(item, "messages"), 0);
		json_object_set_new(item, "where", json_string(buf_string(&where)));
		json_object_set_new(item, "text", excerpt(api_string(first, "text")));
		buf_free(&where);
	}
	table_print(items, columns);
}

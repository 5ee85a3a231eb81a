/* From options, or from a file, to the body of a broadcast. The gateway judges the values. */
#include "mgmt/cli/broadcast_body.h"

#include <jansson.h>
#include <stdlib.h>

#include "base/textfile.h"
#include "gw/broadcast/draft.h"
#include "protocols/cap/cap.h"

void body_option_rows(struct cli_option *rows, struct body_options *o)
{
	const struct cli_option own[BODY_OPTION_ROWS] = {
		{ "file", 'f', "FILE", "a CAP alert or a JSON body, in place of the options below",
		  .text = &o->file },
		{ "message-id", 'm', "N", "the message identifier", .number = &o->message_id,
		  .max = UINT16_MAX },
		{ "area", 'a', "NAME", "a configured area, or '*' for the whole network",
		  .list = &o->areas },
		{ "cell", 0, "CGI", "a cell or a location area: MCC-MNC-LAC[-CI]",
		  .list = &o->cells },
		{ "polygon", 0, "POINTS", "'LAT,LON LAT,LON LAT,LON …'", .list = &o->polygons },
		{ "circle", 0, "CIRCLE", "'LAT,LON RADIUS_KM'", .list = &o->circles },
		{ "text", 't', "TEXT", "what phones show", .text = &o->text },
		{ "text-file", 0, "FILE", "the same from a file", .text = &o->text_file },
		{ "language", 0, "CODE", "of the text, such as en", .text = &o->language },
		{ "translation", 0, "CODE=TEXT", "the text in another language",
		  .list = &o->translations },
		{ "push-url", 0, "URL", "send a Push/CBS link, with the text as its title",
		  .text = &o->push_url },
		{ "etws", 0, "TYPE", "a primary notification: earthquake, tsunami, test, …",
		  .text = &o->etws },
		{ "start", 0, "TIME", "in RFC 3339 (default: now)", .text = &o->start },
		{ "end", 0, "TIME", "in RFC 3339 (default: after an hour)", .text = &o->end },
		{ "repeat-seconds", 0, "N", "the period (default: a minute)",
		  .number = &o->repeat_seconds, .min = 1, .max = CBS_REPEAT_MAX_SECONDS },
		{ "count", 0, "N", "how often (default: until the end)", .number = &o->count,
		  .max = UINT16_MAX },
		{ "category", 0, "NAME", "normal, high_priority or background",
		  .text = &o->category },
	};
	memcpy(rows, own, sizeof(own));
}

void body_options_free(struct body_options *options)
{
	free(options->areas.items);
	free(options->cells.items);
	free(options->polygons.items);
	free(options->circles.items);
	free(options->translations.items);
}

/* The first fault sticks. */
struct builder {
	json_t *json;
	int status;
};

static json_t *string_of(struct builder *b, const char *text)
{
	json_t *string = json_string(text);
	if (!string && !b->status)
		b->status = cli_fail(CLI_WRONG, "\"%.40s\" is not UTF-8", text);
	return string;
}

static void set_text(struct builder *b, const char *key, const char *text)
{
	if (text)
		json_object_set_new(b->json, key, string_of(b, text));
}

static void set_number(struct builder *b, const char *key, long number)
{
	if (number >= 0)
		json_object_set_new(b->json, key, json_integer(number));
}

static void set_list(struct builder *b, const char *key, const struct cli_list *list)
{
	if (list->count)
		json_object_set_new(b->json, key, json_array());
	for (size_t i = 0; i < list->count; i++)
		json_array_append_new(json_object_get(b->json, key), string_of(b, list->items[i]));
}

static void set_translations(struct builder *b, const struct cli_list *list)
{
	if (list->count)
		json_object_set_new(b->json, "translations", json_array());
	for (size_t i = 0; !b->status && i < list->count; i++) {
		const char *item = list->items[i], *sign = strchr(item, '=');
		if (!sign)
			b->status = cli_fail(CLI_WRONG, "--translation: \"%.40s\" is not CODE=TEXT",
					     item);
		else
			json_array_append_new(json_object_get(b->json, "translations"),
					      json_pack("{s:s%,s:o}", "language", item,
							(size_t)(sign - item), "text",
							string_of(b, sign + 1)));
	}
}

/* A wrong guess at the encoding would put nonsense on every phone, so none is made. */
static int read_text(struct buf *text, const char *path)
{
	struct why why;
	int result = textfile_read(text, path, BROADCAST_DOCUMENT_MAX, &why);
	if (result == TEXTFILE_GUESSED)
		return cli_fail(CLI_WRONG, "%s: it is not UTF-8 or UTF-16; save it as UTF-8", path);
	if (result)
		return cli_fail(CLI_WRONG, "%s: %s", path, why.text);
	while (text->len && strchr(" \t\n", text->ptr[text->len - 1]))
		text->len--;
	return CLI_DONE;
}

static void set_content(struct builder *b, const struct body_options *o)
{
	struct buf file = { 0 };
	const char *text = o->text;
	if (o->text && o->text_file)
		b->status = cli_fail(CLI_WRONG, "give --text or --text-file, not both");
	else if (o->text_file && !(b->status = read_text(&file, o->text_file)))
		text = buf_string(&file);
	if (o->push_url)
		json_object_set_new(b->json, "push",
				    json_pack("{s:o,s:o*}", "url", string_of(b, o->push_url),
					      "text", text ? string_of(b, text) : NULL));
	else
		set_text(b, "text", text);
	buf_free(&file);
	set_text(b, "language", o->language);
	set_translations(b, &o->translations);
	if (o->etws)
		json_object_set_new(b->json, "etws",
				    json_pack("{s:o}", "type", string_of(b, o->etws)));
}

/* The bytes go as they are, since XML declares its own encoding. */
static int read_document(struct buf *body, const char **content_type, const char *path)
{
	struct why why;
	if (textfile_read_raw(body, path, BROADCAST_DOCUMENT_MAX, &why))
		return cli_fail(CLI_WRONG, "%s: %s", path, why.text);
	size_t at = 0;
	while (at < body->len && body->ptr[at] != '<' && body->ptr[at] != '{')
		at++;
	if (at == body->len)
		return cli_fail(CLI_WRONG, "%s: it is neither a CAP alert nor JSON", path);
	if (body->ptr[at] == '<')
		*content_type = CAP_CONTENT_TYPE;
	return CLI_DONE;
}

int body_make(struct buf *body, const char **content_type, const struct body_options *o)
{
	struct builder b = { json_object(), CLI_DONE };
	*content_type = "application/json";
	set_content(&b, o);
	set_number(&b, "message_id", o->message_id);
	set_list(&b, "areas", &o->areas);
	set_list(&b, "cells", &o->cells);
	set_list(&b, "polygons", &o->polygons);
	set_list(&b, "circles", &o->circles);
	set_text(&b, "start", o->start);
	set_text(&b, "end", o->end);
	set_number(&b, "repeat_seconds", o->repeat_seconds);
	set_number(&b, "count", o->count);
	set_text(&b, "category", o->category);

	if (!b.status && !o->file == !json_object_size(b.json))
		b.status = cli_fail(CLI_WRONG, "give either --file or the options that describe a "
					       "broadcast; see --help");
	if (!b.status && o->file) {
		b.status = read_document(body, content_type, o->file);
	} else if (!b.status) {
		char *text = json_dumps(b.json, JSON_COMPACT);
		buf_add_string(body, text);
		free(text);
	}
	json_decref(b.json);
	return b.status;
}

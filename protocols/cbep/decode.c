/* Reading CBEP. Unknown attributes and elements are ignored, so that the dialect can grow. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/civil.h"
#include "base/hex.h"
#include "protocols/cbep/cbep.h"
#include "protocols/xml/grammar.h"

/* The first fault sticks. */
struct decoder {
	int err;
	struct why *why;
	struct buf text;
};

static void expect(struct decoder *d, bool good, const struct xml_element *element,
		   const char *what)
{
	if (!good && !d->err)
		d->err = why_set(d->why, -EBADMSG, "<%.40s> lacks a valid %s", element->name, what);
}

static const char *attribute(const struct xml_element *element, const char *name)
{
	const char *value = xml_attribute(element, name);
	return value ? value : "";
}

static unsigned read_number(struct decoder *d, const struct xml_element *element, const char *name,
			    unsigned max)
{
	const char *text = attribute(element, name);
	unsigned long value = strtoul(text, NULL, 10);
	expect(d, *text && !text[strspn(text, "0123456789")] && value <= max, element, name);
	return (unsigned)MIN(value, max);
}

static int read_choice(struct decoder *d, const struct xml_element *element, const char *name,
		       const char *choices)
{
	int choice = xml_choice(choices, attribute(element, name));
	expect(d, choice >= 0, element, name);
	return MAX(choice, 0);
}

static int64_t read_time(struct decoder *d, const struct xml_element *element, const char *name)
{
	int64_t ms = 0;
	expect(d, !civil_parse(&ms, bytes_of_string(attribute(element, name)), NULL), element,
	       name);
	return ms;
}

static const char *read_text(struct decoder *d, const struct xml_element *element)
{
	d->text.len = 0;
	xml_text(&d->text, element);
	return buf_string(&d->text);
}

static void read_area(struct decoder *d, struct place *place, const struct xml_element *write)
{
	const struct xml_element *area = xml_child(write, "area");
	for (const struct xml_element *part = area ? xml_child(area, NULL) : NULL; part && !d->err;
	     part = xml_next(part, NULL)) {
		int err = 0;
		if (xml_is(part, "plmn"))
			place->whole_network = true;
		else if (xml_is(part, "cgi") || xml_is(part, "lai"))
			err = place_parse_cell(place, read_text(d, part), d->why);
		else if (xml_is(part, "polygon"))
			err = place_parse_polygon(place, read_text(d, part), d->why);
		else if (xml_is(part, "circle"))
			err = place_parse_circle(place, read_text(d, part), d->why);
		d->err = err ? -EBADMSG : 0;
	}
	expect(d, !place_is_empty(place), write, "area");
}

static void read_pages(struct decoder *d, struct cbs_content *content,
		       const struct xml_element *write)
{
	struct buf octets = { 0 };
	size_t count = 0;
	for (const struct xml_element *page = xml_child(write, "page"); page;
	     page = xml_next(page, "page"))
		count++;
	expect(d, count <= CBS_PAGES_MAX, write, "number of pages");
	for (const struct xml_element *page = xml_child(write, "page"); page && !d->err;
	     page = xml_next(page, "page")) {
		size_t index = content->page_count++;
		content->dcs = (uint8_t)read_number(d, write, "dcs", UINT8_MAX);
		content->pages[index].length =
			(uint8_t)read_number(d, page, "length", CBS_CONTENT_SIZE);
		expect(d,
		       read_number(d, page, "parameter", UINT8_MAX) ==
			       cbs_page_parameter(index, count),
		       page, "parameter");
		octets.len = 0;
		int err = hex_decode(&octets, bytes_of_string(read_text(d, page)), NULL);
		expect(d, !err && octets.len == CBS_CONTENT_SIZE, page, "content of 82 octets");
		if (!d->err)
			memcpy(content->pages[index].content, octets.ptr, octets.len);
	}
	buf_free(&octets);
}

static void read_write(struct decoder *d, struct cbs_order *order, const struct xml_element *write)
{
	struct cbs_schedule *schedule = &order->schedule;
	order->replaces = xml_attribute(write, "old-serial");
	if (order->replaces)
		order->old_serial = (uint16_t)read_number(d, write, "old-serial", UINT16_MAX);
	schedule->category = read_choice(d, write, "category", "normal, high_priority, background");
	schedule->repeat_seconds = read_number(d, write, "repeat-seconds", CBS_REPEAT_MAX_SECONDS);
	schedule->count = read_number(d, write, "count", UINT16_MAX);
	schedule->start_ms = read_time(d, write, "start");
	schedule->end_ms = read_time(d, write, "end");
	read_area(d, &order->place, write);
	read_pages(d, &order->content, write);

	const struct xml_element *etws = xml_child(write, "etws");
	order->has_etws = etws;
	if (etws) {
		order->etws.type =
			read_choice(d, etws, "type",
				    "earthquake, tsunami, earthquake_and_tsunami, test, other");
		order->etws.alert = read_choice(d, etws, "alert", "false, true");
		order->etws.popup = read_choice(d, etws, "popup", "false, true");
	}
	expect(d, etws || order->content.page_count, write, "page or etws");
}

static const struct xml_element *read_root(struct decoder *d, const struct xml_doc *doc,
					   char *request_id)
{
	const struct xml_element *root = doc->root;
	expect(d, xml_is(root, "cbep") && !strcmp(attribute(root, "version"), "1"), root,
	       "CBEP version 1");
	expect(d,
	       bytes_to_string(request_id, CBS_REQUEST_ID_SIZE,
			       bytes_of_string(attribute(root, "request-id"))),
	       root, "request-id");
	return root;
}

int cbep_order_decode(struct cbs_order *order, struct bytes text, struct why *why)
{
	*order = (struct cbs_order){ 0 };
	struct xml_doc *doc;
	struct decoder d = { .err = xml_parse(&doc, text, NULL, why), .why = why };
	if (d.err)
		return d.err;
	const struct xml_element *root = read_root(&d, doc, order->request_id),
				 *body = xml_child(root, NULL);
	int primitive =
		body ? xml_choice("write-replace, kill, status, link-test", body->name) : -1;
	expect(&d, *order->request_id, root, "request-id");
	expect(&d, primitive >= 0, root, "primitive");
	order->primitive = MAX(primitive, 0);
	if (body && !d.err && primitive != CBS_LINK_TEST) {
		order->message_id = (uint16_t)read_number(&d, body, "message-id", UINT16_MAX);
		order->serial = (uint16_t)read_number(&d, body, "serial", UINT16_MAX);
	}
	if (body && !d.err && primitive == CBS_WRITE)
		read_write(&d, order, body);
	buf_free(&d.text);
	xml_free(doc);
	return d.err;
}

static void read_failed_cells(struct decoder *d, struct cbep_result *result,
			      const struct xml_element *element)
{
	enum {
		SHOWN = 3
	};
	struct buf words = { 0 };
	for (const struct xml_element *cell = xml_child(element, "cell"); cell;
	     cell = xml_next(cell, "cell")) {
		if (result->failed_cell_count++ >= SHOWN)
			continue;
		const char *id = xml_attribute(cell, "id"), *cause = xml_attribute(cell, "cause");
		buf_printf(&words, "%s%.30s", words.len ? ", " : "", id ? id : read_text(d, cell));
		if (cause)
			buf_printf(&words, " (%.24s)", cause);
	}
	bytes_to_string(result->failed_cells, sizeof(result->failed_cells), buf_bytes(&words));
	buf_free(&words);
}

int cbep_result_decode(struct cbep_result *result, struct bytes text, struct why *why)
{
	*result = (struct cbep_result){ 0 };
	struct xml_doc *doc;
	struct decoder d = { .err = xml_parse(&doc, text, NULL, why), .why = why };
	if (d.err)
		return d.err;
	const struct xml_element *root = read_root(&d, doc, result->request_id);
	const struct xml_element *element = xml_child(root, "result");
	expect(&d, element, root, "result");
	if (!d.err) {
		result->code = read_choice(&d, element, "code", "ok, partial, failed");
		snprintf(result->cause, sizeof(result->cause), "%s", attribute(element, "cause"));
		read_failed_cells(&d, result, element);
	}
	buf_free(&d.text);
	xml_free(doc);
	return d.err;
}

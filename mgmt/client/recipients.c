/* Gathers the recipients of `ismg send`. */
#include "mgmt/client/recipients.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "protocols/sheet.h"
#include "routing/number_file.h"

void recipients_free(struct recipients *recipients)
{
	for (size_t i = 0; i < recipients->count; i++)
		free(recipients->items[i]);
	free(recipients->items);
	strmap_free(&recipients->seen);
}

static int add(void *arg, const char *text, struct why *why)
{
	struct recipients *recipients = arg;
	size_t count = recipients->count;
	if (strmap_add(&recipients->seen, bytes_of_string(text), recipients)) {
		recipients->repeats++;
		return 0;
	}
	if (count == RECIPIENTS_MAX)
		return why_set(why, -E2BIG, "there are more than %d recipients", RECIPIENTS_MAX);
	if (!(count & (count - 1)))
		recipients->items = xrealloc(recipients->items, (2 * count + 1) * sizeof(char *));
	recipients->items[recipients->count++] = xstrdup(text);
	return 0;
}

int recipients_add_typed(struct recipients *recipients, const char *text, struct why *why)
{
	struct number_file numbers = { .take = add, .arg = recipients };
	struct buf tidy = { 0 };
	sheet_tidy(&tidy, bytes_of_string(text));
	buf_string(&tidy);
	size_t before = recipients->count + recipients->repeats;
	int err = 0;
	char *rest;
	for (char *item = strtok_r((char *)tidy.ptr, ",;", &rest); item && !err;
	     item = strtok_r(NULL, ",;", &rest)) {
		item += strspn(item, " ");
		bool numeric = !item[strspn(item, "0123456789+ -.()")];
		if (*item)
			err = numeric ? number_file_take(&numbers, item, why)
				      : add(recipients, item, why);
	}
	buf_free(&tidy);
	if (!err && recipients->count + recipients->repeats == before)
		return why_set(why, -EINVAL, "--to is empty");
	return err;
}

int recipients_read(struct recipients *recipients, const char *path, const char *column,
		    struct why *why)
{
	struct number_file file = { add, recipients, column, .advice = "choose with --column" };
	int err = number_file_read(&file, path, why);
	recipients->skipped += file.skipped;
	if (!err && !file.taken)
		return why_set(why, -EINVAL, "%s: it holds no numbers", path);
	return err;
}

/* Reads CDRs from files and from the API, in constant memory. */
#include "mgmt/cli/cdr_source.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include <openssl/evp.h>

#include "base/civil.h"
#include "base/hex.h"
#include "gw/net/http_client.h"

enum {
	PAGE_RECORDS = 10000,
	BAR_WIDTH = 30,
	BATCH_BYTES = 1 << 20,
	MANIFEST_VERSION = 1,
};

struct page {
	struct cdr_source *source;
	enum {
		PAGE_TAKEN,
		PAGE_COUNTED,
		PAGE_IGNORED
	} use;
	bool last;
	int status;
	struct why why;
};

static void draw_bar(const struct cdr_source *source)
{
	if (!source->bar || !isatty(STDERR_FILENO))
		return;
	uint64_t total = MAX(source->total, MAX(source->done, 1));
	char bar[BAR_WIDTH + 1] = "";
	for (size_t i = 0; i < BAR_WIDTH; i++)
		bar[i] = source->done * BAR_WIDTH >= (i + 1) * total ? '#' : ' ';
	fprintf(stderr, "\r[%s] %" PRIu64 " of %" PRIu64 " records read", bar, source->done, total);
}

/* The offset is the difference between the time as written and the same digits in UTC. */
static void set_complete_since(struct cdr_source *source, const char *text)
{
	char utc[CIVIL_TEXT_SIZE];
	int64_t as_utc_ms;
	snprintf(utc, sizeof(utc), "%.23sZ", text ? text : "");
	if (text && !civil_parse(&source->complete_since_ms, bytes_of_string(text), NULL) &&
	    !civil_parse(&as_utc_ms, bytes_of_string(utc), NULL))
		source->complete_offset = (int)((as_utc_ms - source->complete_since_ms) / 1000);
}

static uint64_t number_in(const struct http_answer *answer, const char *header)
{
	const char *text = http_answer_header(answer, header);
	return text ? strtoull(text, NULL, 10) : 0;
}

static struct bytes without_heading(struct bytes text)
{
	const uint8_t *end = text.len && *text.ptr != '{' ? memchr(text.ptr, '\n', text.len) : NULL;
	return end ? bytes_of(end + 1, text.len - (size_t)(end + 1 - text.ptr)) : text;
}

static void take_page(void *arg, const struct http_answer *answer)
{
	struct page *page = arg;
	struct cdr_source *source = page->source;
	uint64_t left = number_in(answer, "Records-Left"), count = number_in(answer, "Records");
	if (page->use == PAGE_IGNORED)
		return;
	if (page->use == PAGE_COUNTED) {
		source->total += left + count;
		if (!source->files)
			set_complete_since(source, http_answer_header(answer, "Complete-Since"));
		return;
	}
	const char *next = http_answer_header(answer, "Next-Cursor");
	if (!next) {
		page->status = why_set(&page->why, CLI_FAILED, "the answer is not a page of CDRs");
		return;
	}
	source->cursor.len = 0;
	buf_add_string(&source->cursor, next);
	source->done = MAX(source->done + count, source->total - MIN(left, source->total));
	page->last = count < PAGE_RECORDS;
	page->status = source->take(source, without_heading(answer->body), false, &page->why);
}

static int get_page(struct page *page, const char *start, int limit, struct why *why)
{
	struct buf path = { 0 };
	buf_printf(&path, "%s&limit=%d&after=%s", start, limit, buf_string(&page->source->cursor));
	struct api_call call = { .path = buf_string(&path), .take_raw = take_page, .arg = page };
	json_t *none;
	int status = api_client_call(&page->source->client, &call, &none, why);
	buf_free(&path);
	if (!status && page->status)
		*why = page->why;
	return status ? status : page->status;
}

static int is_manifest(const struct dirent *entry)
{
	const char *ending = strrchr(entry->d_name, '.');
	return !strncmp(entry->d_name, "cdr-", 4) && ending && !strcmp(ending, ".json");
}

static int add_manifest(struct cdr_source *source, const char *name, struct why *why)
{
	char path[PATH_MAX];
	snprintf(path, sizeof(path), "%s/%s", source->dir, name);
	json_t *manifest = json_load_file(path, 0, NULL);
	const json_t *before = json_array_get(source->manifests, source->files - 1);
	json_array_append_new(source->manifests, manifest);
	const char *next = api_string(manifest, "next");
	if (api_integer(manifest, "version") > MANIFEST_VERSION)
		return why_set(why, CLI_FAILED, "a newer release wrote %s: upgrade this one", name);
	if (!*next || next[strspn(next, "0123456789abcdef")] ||
	    strchr(api_string(manifest, "file"), '/'))
		return why_set(why, CLI_FAILED,
			       "%s cannot be read, or is not a CDR file's manifest", name);
	if (before && strcmp(api_string(before, "next"), api_string(manifest, "after")) != 0)
		return why_set(
			why, CLI_FAILED,
			"file %lld does not follow file %lld: one is missing, or they are from "
			"different stores",
			api_integer(manifest, "sequence"), api_integer(before, "sequence"));
	if (!source->files++)
		set_complete_since(source,
				   json_string_value(json_object_get(manifest, "complete_since")));
	source->total += (uint64_t)api_integer(manifest, "records");
	source->cursor.len = 0;
	buf_add_string(&source->cursor, next);
	return CLI_DONE;
}

static int list_files(struct cdr_source *source, struct why *why)
{
	struct dirent **entries;
	int count = scandir(source->dir, &entries, is_manifest, versionsort);
	if (count < 0)
		return why_set(why, CLI_WRONG, "%s: %s", source->dir, strerror(errno));
	int status = CLI_DONE;
	source->manifests = json_array();
	for (int i = 0; i < count; i++) {
		if (!status)
			status = add_manifest(source, entries[i]->d_name, why);
		free(entries[i]);
	}
	free((void *)entries);
	return status;
}

int cdr_source_open(struct cdr_source *source, struct why *why)
{
	int status = source->dir ? list_files(source, why) : CLI_DONE;
	/* A filter that the API refuses must not have been applied to the files by then. */
	struct page trial = { .source = source, .use = PAGE_IGNORED };
	if (!status && source->files)
		status = get_page(&trial, source->path, 1, why);
	struct page probe = { .source = source, .use = PAGE_COUNTED };
	return status ? status : get_page(&probe, "/v1/cdrs?format=csv", 1, why);
}

struct file_reading {
	FILE *stream;
	EVP_MD_CTX *digest;
	long long records;
};

static int pass_lines(struct cdr_source *source, struct file_reading *file, struct why *why)
{
	struct buf batch = { 0 };
	char *line = NULL;
	size_t size = 0;
	int status = CLI_DONE;
	for (ssize_t len = 1; len > 0 && !status;) {
		len = getline(&line, &size, file->stream);
		if (len > 0)
			EVP_DigestUpdate(file->digest, line, (size_t)len);
		if (len > 0 && ++file->records) {
			buf_add(&batch, bytes_of(line, (size_t)len));
			source->done++;
		}
		if (len > 0 && batch.len < BATCH_BYTES)
			continue;
		status = source->take(source, buf_bytes(&batch), true, why);
		batch.len = 0;
		draw_bar(source);
	}
	free(line);
	buf_free(&batch);
	return status;
}

static int read_file(struct cdr_source *source, const json_t *manifest, struct why *why)
{
	char path[PATH_MAX];
	const char *name = api_string(manifest, "file");
	snprintf(path, sizeof(path), "%s/%s", source->dir, name);
	/* The heading is no record. */
	struct file_reading file = { .stream = fopen(path, "re"), .records = -1 };
	if (!file.stream)
		return why_set(why, CLI_FAILED, "%s: %s", path, strerror(errno));
	file.digest = EVP_MD_CTX_new();
	if (!file.digest || !EVP_DigestInit(file.digest, EVP_sha256()))
		abort();
	int status = pass_lines(source, &file, why);
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned len = 0;
	EVP_DigestFinal(file.digest, digest, &len);
	EVP_MD_CTX_free(file.digest);
	fclose(file.stream);

	struct buf sum = { 0 };
	hex_encode(&sum, bytes_of(digest, len));
	if (file.records != api_integer(manifest, "records") ||
	    strcmp(buf_string(&sum), api_string(manifest, "sha256")) != 0)
		status = status ? status
				: why_set(why, CLI_FAILED,
					  "%s has been changed: its checksum or count is not its "
					  "manifest's",
					  name);
	buf_free(&sum);
	return status;
}

int cdr_source_read(struct cdr_source *source, struct why *why)
{
	int status = CLI_DONE;
	for (size_t i = 0; i < source->files && !status; i++)
		status = read_file(source, json_array_get(source->manifests, i), why);
	for (struct page page = { .source = source }; !status && !page.last;) {
		status = get_page(&page, source->path, PAGE_RECORDS, why);
		draw_bar(source);
	}
	if (source->bar && isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
	return status;
}

void cdr_source_close(struct cdr_source *source)
{
	api_client_close(&source->client);
	json_decref(source->manifests);
	buf_free(&source->cursor);
}

static struct bytes take_quoted(struct reader *r, struct buf *space)
{
	size_t start = space->len;
	read_u8(r);
	while (r->left) {
		uint8_t c = read_u8(r);
		if (c == '"' && (!r->left || *r->ptr != '"'))
			break;
		buf_add_u8(space, c == '"' ? read_u8(r) : c);
	}
	const uint8_t *text = space->ptr + start;
	bool guarded = space->len - start > 1 && text[0] == '\'' && strchr("=+-@ ", text[1]);
	return bytes_of(text + guarded, space->len - start - guarded);
}

size_t cdr_split_line(struct bytes *lines, struct bytes fields[CDR_FIELDS_MAX], struct buf *space)
{
	const uint8_t *end = memchr(lines->ptr, '\n', lines->len);
	size_t len = end ? (size_t)(end + 1 - lines->ptr) : lines->len;
	struct reader r = reader_of(bytes_of(lines->ptr, len));
	*lines = bytes_of(lines->ptr + len, lines->len - len);
	while (r.left && strchr("\r\n", r.ptr[r.left - 1]))
		r.left--;
	space->len = 0;
	buf_reserve(space, len); /* so that it never moves under the fields */
	size_t count = 0;
	do {
		const uint8_t *comma = memchr(r.ptr, ',', r.left);
		if (r.left && *r.ptr == '"')
			fields[count++] = take_quoted(&r, space);
		else
			fields[count++] = read_bytes(&r, comma ? (size_t)(comma - r.ptr) : r.left);
	} while (count < CDR_FIELDS_MAX && read_u8(&r) == ',');
	for (size_t i = count; i < CDR_FIELDS_MAX; i++)
		fields[i] = bytes_of(NULL, 0);
	return count;
}

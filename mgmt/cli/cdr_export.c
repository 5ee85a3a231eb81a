/* ismg cdr export. */
#include "mgmt/cli/cdr.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/civil.h"
#include "billing/cdr.h"
#include "mgmt/cli/cdr_source.h"

static const char *const formats[] = { "csv", "jsonl", NULL };
static const char *const filters[] = { "account", "kind", "status", "link" };

struct export
{
	struct cdr_source source;
	const char *wanted[ARRAY_SIZE(filters)];
	const char *since;
	const char *until;
	const char *output;
	int format;
	FILE *stream;
	struct buf space;
	size_t count;
};

/* A record's time is written in the gateway's zone, so its first ten characters are its date. */
static bool is_before(struct bytes time, const char *bound)
{
	int64_t ms, bound_ms;
	if (civil_parse(&bound_ms, bytes_of_string(bound), NULL))
		return time.len >= strlen(bound) && memcmp(time.ptr, bound, strlen(bound)) < 0;
	return !civil_parse(&ms, time, NULL) && ms < bound_ms;
}

static bool is_wanted(const struct export *export, const struct bytes *fields)
{
	for (size_t i = 0; i < ARRAY_SIZE(filters); i++)
		if (export->wanted[i] && !bytes_equal(fields[cdr_column(filters[i])],
						      bytes_of_string(export->wanted[i])))
			return false;
	struct bytes time = fields[cdr_column("finished_at")];
	return !(export->since && is_before(time, export->since)) &&
	       (!export->until || is_before(time, export->until));
}

static int cannot_write(const struct export *export, struct why *why)
{
	return why_set(why, CLI_FAILED, "cannot write %s: %s",
		       export->output ? export->output : "the output", strerror(errno));
}

static size_t count_lines(struct bytes text)
{
	const uint8_t *end = text.ptr + text.len;
	size_t count = 0;
	for (const uint8_t *at = text.ptr; (at = memchr(at, '\n', (size_t)(end - at))); at++)
		count++;
	return count;
}

/* The API has filtered its lines already. */
static int take(struct cdr_source *source, struct bytes lines, bool from_file, struct why *why)
{
	struct export *export = CONTAINER_OF(source, struct export, source);
	struct bytes fields[CDR_FIELDS_MAX];
	while (from_file && lines.len) {
		const uint8_t *line = lines.ptr;
		cdr_split_line(&lines, fields, &export->space);
		if (!is_wanted(export, fields))
			continue;
		fwrite(line, 1, (size_t)(lines.ptr - line), export->stream);
		export->count++;
	}
	if (lines.len) {
		export->count += count_lines(lines);
		fwrite(lines.ptr, 1, lines.len, export->stream);
	}
	return ferror(export->stream) ? cannot_write(export, why) : CLI_DONE;
}

static int check_range(const struct export *export, struct why *why)
{
	const struct cdr_source *source = &export->source;
	char since[CIVIL_TEXT_SIZE], last_missing[CIVIL_TEXT_SIZE];
	if (!source->complete_since_ms)
		return CLI_DONE;
	civil_format(since, source->complete_since_ms, source->complete_offset);
	civil_format(last_missing, source->complete_since_ms - 1, source->complete_offset);
	why_set(why, 0, "records before %s are %s", since,
		source->files ? "in files that are not in that folder"
			      : "only in the CDR files: add --dir");
	if (export->since)
		return is_before(bytes_of_string(last_missing), export->since) ? CLI_DONE
									       : CLI_FAILED;
	cli_fail(0, "%s", why->text);
	return CLI_DONE;
}

static int write_records(struct export *export, struct why *why)
{
	struct buf heading = { 0 };
	cdr_write_csv_header(&heading);
	if (!export->format)
		fputs(buf_string(&heading), export->stream);
	buf_free(&heading);
	int status = cdr_source_read(&export->source, why);
	return !status && fflush(export->stream) ? cannot_write(export, why) : status;
}

/* A file gets its name only when it is whole, so that half an export cannot pass for all of it. */
static int write_file(struct export *export, struct why *why)
{
	char draft[PATH_MAX];
	snprintf(draft, sizeof(draft), "%s.part", export->output);
	export->stream = fopen(draft, "we");
	if (!export->stream)
		return cannot_write(export, why);
	int status = write_records(export, why);
	if (fclose(export->stream) && !status)
		status = cannot_write(export, why);
	if (!status && rename(draft, export->output))
		status = cannot_write(export, why);
	if (status)
		unlink(draft);
	return status;
}

static int run(struct export *export, struct why *why)
{
	int status = cdr_source_open(&export->source, why);
	if (!status)
		status = check_range(export, why);
	if (status)
		return status;
	export->stream = stdout;
	struct stat existing;
	if (!export->output)
		return write_records(export, why);
	if (!stat(export->output, &existing) && !S_ISREG(existing.st_mode))
		return why_set(why, CLI_WRONG,
			       "%s is not a plain file: redirect the output instead",
			       export->output);
	return write_file(export, why);
}

int cdr_export_main(int argc, char **argv)
{
	struct export export = { .source = { .take = take } };
	const struct cli_option options[] = {
		{ "since", 0, "TIME", "a date, or an RFC 3339 time", .text = &export.since },
		{ "until", 0, "TIME", "likewise; not included", .text = &export.until },
		{ "account", 'a', "NAME", "only this account", .text = &export.wanted[0] },
		{ "kind", 0, "KIND", "mt, mo, push or broadcast", .text = &export.wanted[1] },
		{ "status", 0, "STATUS", "such as delivered or failed", .text = &export.wanted[2] },
		{ "link", 0, "NAME", "only this link", .text = &export.wanted[3] },
		{ "format", 0, "FORMAT", "the form of the records", .choice = &export.format,
		  .choices = formats },
		{ "output", 'o', "FILE", "where to write (default: standard output)",
		  .text = &export.output },
		{ "dir", 0, "DIR", "the CDR files, for records that have left Redis",
		  .text = &export.source.dir },
		API_CLIENT_OPTION(&export.source.client),
		{ 0 },
	};
	cli_parse(
		&(struct cli_usage){
			"cdr export", NULL,
			"Writes the billing records that ended in a range of time.", options,
			"ismg cdr export --since 2026-12-01 --until 2027-01-01 -o december.csv" },
		argc, argv);
	if (export.source.dir && export.format)
		return cli_fail(CLI_WRONG, "the CDR files are CSV, so --dir needs --format csv");
	struct buf path = { 0 };
	buf_printf(&path, "/v1/cdrs?format=%s", formats[export.format]);
	api_add_parameter(&path, "since", export.since);
	api_add_parameter(&path, "until", export.until);
	for (size_t i = 0; i < ARRAY_SIZE(filters); i++)
		api_add_parameter(&path, filters[i], export.wanted[i]);
	export.source.path = buf_string(&path);
	export.source.bar = export.output || !isatty(STDOUT_FILENO);
	struct why why;
	int status = run(&export, &why);
	cdr_source_close(&export.source);
	buf_free(&path);
	buf_free(&export.space);
	if (status)
		return cli_fail(status, "%s", why.text);
	fprintf(stderr, "%zu records\n", export.count);
	return CLI_DONE;
}

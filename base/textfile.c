/* Reads text files in the encodings that editors and spreadsheets write. */
#include "base/textfile.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/charset.h"
#include "base/utf8.h"

enum {
	READ_BYTES = 65536
};

/* The encoding that the bytes show, or NULL. Removes a byte-order mark. */
static const char *detect(struct bytes *raw)
{
	const char *marked = charset_take_mark(raw);
	if (marked)
		return marked;
	/* In UTF-16 without a mark, the ASCII characters have a NUL on one side. */
	size_t nuls[2] = { 0, 0 };
	for (size_t i = 0; i < raw->len; i++)
		nuls[i % 2] += !raw->ptr[i];
	if (raw->len % 2 == 0 && MAX(nuls[0], nuls[1]) > raw->len / 8)
		return nuls[1] > nuls[0] ? "UTF-16LE" : "UTF-16BE";
	return utf8_is_valid(*raw) ? "UTF-8" : NULL;
}

/*
 * An accented letter and the letter after it, as in "cafés", also make a rare character of GBK. If
 * most pairs are such, this is the length up to the first; otherwise that of the whole.
 */
static size_t len_before_accents(struct bytes raw)
{
	size_t first = raw.len, accents = 0, others = 0;
	for (size_t i = 0; i + 1 < raw.len; i++) {
		if (raw.ptr[i] < 0x80)
			continue;
		uint8_t next = raw.ptr[i + 1];
		bool in_word = (i && raw.ptr[i - 1] < 0x80 && isalpha(raw.ptr[i - 1])) ||
			       (i + 2 < raw.len && isalpha(next) && isalpha(raw.ptr[i + 2]));
		if (next < 0x80 && !isdigit(next) && in_word) {
			first = MIN(first, i);
			accents++;
		} else {
			others++;
		}
		i++;
	}
	return accents > others ? first : raw.len;
}

/* On failure, out holds what came before the fault. */
static bool convert(struct buf *out, struct bytes raw, const char *encoding)
{
	if (strcmp(encoding, "UTF-8") != 0)
		return !charset_to_utf8(out, raw, encoding, NULL);
	size_t valid = utf8_span(raw);
	buf_add(out, bytes_of(raw.ptr, valid));
	return valid == raw.len;
}

/* Rewrites the line ends from `start` on, and stops at a NUL. Returns the last line's number. */
static size_t end_lines(struct buf *buf, size_t start, bool *has_nul)
{
	size_t len = start, line = 1;
	for (size_t i = start; i < buf->len && !*has_nul; i++) {
		uint8_t c = buf->ptr[i];
		if (c == '\r' && i + 1 < buf->len && buf->ptr[i + 1] == '\n')
			continue;
		buf->ptr[len++] = c == '\r' ? '\n' : c;
		line += c == '\r' || c == '\n';
		*has_nul = !c;
	}
	buf->len = len;
	return line;
}

int textfile_decode(struct buf *out, struct bytes raw, struct why *why)
{
	if (!raw.ptr)
		return 0;
	size_t start = out->len;
	const char *encoding = detect(&raw);
	struct bytes sure = bytes_of(raw.ptr, encoding ? raw.len : len_before_accents(raw));
	bool converted = !sure.len || convert(out, sure, encoding ? encoding : "GB18030");
	converted &= sure.len == raw.len;
	bool has_nul = false;
	size_t line = end_lines(out, start, &has_nul);
	if (converted && !has_nul)
		return encoding ? 0 : TEXTFILE_GUESSED;
	out->len = start;
	if (has_nul)
		return why_set(why, -EILSEQ, "line %zu holds a NUL byte: this is not text", line);
	return why_set(why, -EILSEQ, "line %zu is not %s text: save the file as UTF-8", line,
		       encoding ? encoding : "UTF-8, UTF-16 or GBK");
}

static void add_line_lossy(struct buf *out, struct bytes line)
{
	bool known = utf8_is_valid(line);
	for (size_t i = 0; i < line.len; i++) {
		if (known || line.ptr[i] < 0x80)
			buf_add_u8(out, line.ptr[i]);
		else
			buf_add_string(out, TEXTFILE_UNKNOWN);
	}
}

int textfile_decode_lossy(struct buf *out, struct bytes raw, struct why *why)
{
	int result = textfile_decode(out, raw, why);
	if (result >= 0 || memchr(raw.ptr, 0, raw.len))
		return result;
	struct buf text = { 0 };
	while (raw.len) {
		const uint8_t *end = memchr(raw.ptr, '\n', raw.len);
		size_t len = end ? (size_t)(end - raw.ptr) + 1 : raw.len;
		add_line_lossy(&text, bytes_of(raw.ptr, len));
		raw = bytes_of(raw.ptr + len, raw.len - len);
	}
	result = textfile_decode(out, buf_bytes(&text), why);
	buf_free(&text);
	return result;
}

static int read_all(struct buf *out, int fd, size_t max_bytes)
{
	struct stat file;
	if (!fstat(fd, &file) && S_ISREG(file.st_mode) && (uint64_t)file.st_size > max_bytes)
		return -EFBIG;
	for (size_t start = out->len; out->len - start <= max_bytes;) {
		ssize_t n = read(fd, buf_reserve(out, READ_BYTES), READ_BYTES);
		if (n > 0)
			out->len += (size_t)n;
		else if (!n)
			return 0;
		else if (errno != EINTR)
			return -errno;
	}
	return -EFBIG;
}

int textfile_read_raw(struct buf *out, const char *path, size_t max_bytes, struct why *why)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int err = fd < 0 ? -errno : read_all(out, fd, max_bytes);
	if (fd >= 0)
		close(fd);
	if (err == -EFBIG)
		return why_set(why, err, "the file is larger than %zu bytes", max_bytes);
	return err ? why_set(why, err, "%s", strerror(-err)) : 0;
}

static int read_with(int (*decode)(struct buf *out, struct bytes raw, struct why *why),
		     struct buf *out, const char *path, size_t max_bytes, struct why *why)
{
	struct buf raw = { 0 };
	int result = textfile_read_raw(&raw, path, max_bytes, why);
	if (!result)
		result = decode(out, buf_bytes(&raw), why);
	buf_free(&raw);
	return result;
}

int textfile_read(struct buf *out, const char *path, size_t max_bytes, struct why *why)
{
	return read_with(textfile_decode, out, path, max_bytes, why);
}

int textfile_read_lossy(struct buf *out, const char *path, size_t max_bytes, struct why *why)
{
	return read_with(textfile_decode_lossy, out, path, max_bytes, why);
}

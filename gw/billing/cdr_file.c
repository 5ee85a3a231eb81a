/* Files that appear whole or not at all. */
#include "gw/billing/cdr_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/civil.h"
#include "base/hex.h"

enum {
	FLUSHED_BYTES_MIN = 64 * 1024,
};

void cdr_file_name(struct cdr_file *file, const char *dir, const char *gateway_code,
		   const struct file_plan *plan)
{
	struct civil t = civil_from_ms(plan->planned_ms, 0);
	snprintf(file->dir, sizeof(file->dir), "%s", dir);
	snprintf(file->draft, sizeof(file->draft), ".draft-%s", gateway_code);
	/* The time keeps a new store's first files from replacing an old store's. */
	snprintf(file->name, sizeof(file->name), "cdr-%08" PRIu64 "-%04d%02d%02dT%02d%02d%02dZ",
		 plan->sequence, t.year, t.month, t.day, t.hour, t.minute, t.second);
}

static const char *path_of(char path[PATH_MAX], const struct cdr_file *file, const char *name,
			   const char *ending)
{
	snprintf(path, PATH_MAX, "%s/%s%s", file->dir, name, ending);
	return path;
}

static int make_folders(const char *dir)
{
	char path[PATH_MAX];
	for (size_t end = 1; end <= strlen(dir); end++) {
		if (dir[end] && dir[end] != '/')
			continue;
		bytes_to_string(path, sizeof(path), bytes_of(dir, end));
		if (access(path, F_OK) && mkdir(path, 0750) && errno != EEXIST)
			return -errno;
	}
	return 0;
}

static int open_draft(struct cdr_file *file)
{
	char path[PATH_MAX];
	int err = make_folders(file->dir);
	if (err)
		return err;
	int fd = open(path_of(path, file, file->draft, ""),
		      O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0640);
	if (fd < 0)
		return -errno;
	file->stream = fdopen(fd, "w");
	if (!file->stream)
		close(fd);
	return file->stream ? 0 : -ENOMEM;
}

static int write_draft(struct cdr_file *file, struct bytes text)
{
	int err = file->stream ? 0 : open_draft(file);
	if (err)
		return err;
	return fwrite(text.ptr, 1, text.len, file->stream) == text.len ? 0 : -errno;
}

int cdr_file_append(struct cdr_file *file, struct bytes text)
{
	if (!file->digest) {
		file->digest = EVP_MD_CTX_new();
		if (!file->digest || !EVP_DigestInit(file->digest, EVP_sha256()))
			return -ENOMEM;
	}
	EVP_DigestUpdate(file->digest, text.ptr, text.len);
	file->bytes += text.len;
	int err = write_draft(file, text);
	/* Flushed whole at its end, a large file would keep Redis's own flushes waiting. */
	if (!err && text.len > FLUSHED_BYTES_MIN && fdatasync(fileno(file->stream)))
		return -errno;
	return err;
}

static int sync_folder(const char *dir)
{
	int fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	int err = fsync(fd) ? -errno : 0;
	close(fd);
	return err;
}

static int publish_draft(struct cdr_file *file, const char *ending)
{
	char from[PATH_MAX], to[PATH_MAX];
	if (fflush(file->stream) || fsync(fileno(file->stream)) ||
	    rename(path_of(from, file, file->draft, ""), path_of(to, file, file->name, ending)))
		return -errno;
	fclose(file->stream);
	file->stream = NULL;
	return sync_folder(file->dir);
}

int cdr_file_finish(struct cdr_file *file, const char *members)
{
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned len = 0;
	EVP_DigestFinal(file->digest, digest, &len);
	struct buf manifest = { 0 };
	buf_printf(&manifest, "{\"file\":\"%s.csv\",%s\"bytes\":%" PRIu64 ",\"sha256\":\"",
		   file->name, members, file->bytes);
	hex_encode(&manifest, bytes_of(digest, len));
	buf_add_string(&manifest, "\"}\n");
	int err = publish_draft(file, ".csv");
	if (!err)
		err = write_draft(file, buf_bytes(&manifest));
	if (!err)
		err = publish_draft(file, ".json");
	buf_free(&manifest);
	return err;
}

void cdr_file_close(struct cdr_file *file)
{
	char path[PATH_MAX];
	if (file->stream) {
		unlink(path_of(path, file, file->draft, ""));
		fclose(file->stream);
	}
	EVP_MD_CTX_free(file->digest);
	*file = (struct cdr_file){ 0 };
}

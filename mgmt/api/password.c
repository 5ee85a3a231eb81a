/* The queue of scrypt jobs. */
#include "mgmt/api/password.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/base64.h"
#include "base/random.h"
#include "gw/net/offload.h"
#include "mgmt/api/private.h"

/* One of OWASP's equivalent settings, the one that takes 16 MiB. */
enum {
	LOG_N = 14,
	BLOCK_SIZE = 8,
	PARALLELISM = 5,
	SALT_SIZE = 16,
	KEY_SIZE = 32,
	MEMORY_MAX = 256 << 20, /* for a hash that was made elsewhere */
	JOBS_MAX = 32,
	JOBS_PER_PEER_MAX = 4, /* so that one address cannot keep others from logging in */
};

struct scrypt_hash {
	unsigned long log_n, r, p;
	struct buf salt, key;
};

struct password_job {
	TAILQ_ENTRY(password_job) entry;
	struct api *api;
	struct http_request *request;
	struct offload *running;
	char *password;
	struct scrypt_hash hash; /* without a key if one is to be made */
	bool plain_match;	 /* for a user whose file gives the password itself */
	bool derived;
	uint8_t key[KEY_SIZE];
	password_hash_fn *hashed;
	password_check_fn *checked;
	void *arg;
};

static bool take_number(const char **text, const char *label, unsigned long *value)
{
	if (strncmp(*text, label, strlen(label)) != 0)
		return false;
	char *end;
	*value = strtoul(*text + strlen(label), &end, 10);
	*text = end;
	return *value && *value <= 32;
}

static bool parse_hash(struct scrypt_hash *hash, const char *text)
{
	if (!take_number(&text, "$scrypt$ln=", &hash->log_n) ||
	    !take_number(&text, ",r=", &hash->r) || !take_number(&text, ",p=", &hash->p) ||
	    *text++ != '$')
		return false;
	const char *key = strchr(text, '$');
	return key && !base64_decode(&hash->salt, bytes_of(text, (size_t)(key - text))) &&
	       !base64_decode(&hash->key, bytes_of_string(key + 1)) && hash->key.len == KEY_SIZE;
}

static void add_unpadded(struct buf *text, struct bytes data)
{
	buf_add_u8(text, '$');
	base64_encode(text, data);
	while (text->ptr[text->len - 1] == '=')
		text->len--;
}

static void fresh_hash(struct scrypt_hash *hash)
{
	hash->log_n = LOG_N;
	hash->r = BLOCK_SIZE;
	hash->p = PARALLELISM;
	hash->key.len = hash->salt.len = 0;
	random_bytes(buf_reserve(&hash->salt, SALT_SIZE), SALT_SIZE);
	hash->salt.len = SALT_SIZE;
}

static void derive(void *arg)
{
	struct password_job *job = arg;
	const struct scrypt_hash *hash = &job->hash;
	job->derived = EVP_PBE_scrypt(job->password, strlen(job->password), hash->salt.ptr,
				      hash->salt.len, 1ULL << hash->log_n, hash->r, hash->p,
				      MEMORY_MAX, job->key, KEY_SIZE);
	OPENSSL_thread_stop();
}

static void job_free(struct password_job *job)
{
	OPENSSL_cleanse(job->password, strlen(job->password));
	free(job->password);
	buf_free(&job->hash.salt);
	buf_free(&job->hash.key);
	free(job);
}

static void job_fail(struct password_job *job, int status, const char *cause)
{
	if (job->hashed)
		job->hashed(job->arg, NULL);
	else
		job->checked(job->arg, -EBUSY);
	http_add_header(job->request, "Retry-After", "1");
	http_reply_problem(job->request, status, "%s", cause);
	job_free(job);
}

static void give_hash(struct password_job *job)
{
	struct buf text = { 0 };
	buf_printf(&text, "$scrypt$ln=%d,r=%d,p=%d", LOG_N, BLOCK_SIZE, PARALLELISM);
	add_unpadded(&text, buf_bytes(&job->hash.salt));
	add_unpadded(&text, bytes_of(job->key, KEY_SIZE));
	job->hashed(job->arg, buf_string(&text));
	buf_free(&text);
}

static void on_derived(void *arg)
{
	struct password_job *job = arg, *next = TAILQ_NEXT(job, entry);
	TAILQ_REMOVE(&job->api->password_jobs, job, entry);
	if (next)
		next->running = offload_start(job->api->gateway->base, derive, on_derived, next);
	if (!job->derived) {
		job_fail(job, 503, "scrypt failed: the hash asks for too much memory");
		return;
	}
	if (job->hashed) {
		give_hash(job);
	} else {
		bool match =
			job->hash.key.len && !CRYPTO_memcmp(job->key, job->hash.key.ptr, KEY_SIZE);
		job->checked(job->arg, match || job->plain_match ? 0 : -EACCES);
	}
	job_free(job);
}

static void enqueue(struct password_job *job)
{
	struct api *api = job->api;
	struct peer_key peer = peer_key_of(job->request->peer);
	size_t all = 0, same_peer = 0;
	const struct password_job *other;
	TAILQ_FOREACH(other, &api->password_jobs, entry) {
		struct peer_key key = peer_key_of(other->request->peer);
		all++;
		same_peer += key.bits == peer.bits && key.v6 == peer.v6;
	}
	if (all >= JOBS_MAX || same_peer >= JOBS_PER_PEER_MAX) {
		job_fail(job, 429, "too many passwords are being checked; try again in a moment");
		return;
	}
	TAILQ_INSERT_TAIL(&api->password_jobs, job, entry);
	if (!all)
		job->running = offload_start(api->gateway->base, derive, on_derived, job);
}

static struct password_job *job_new(struct api *api, struct http_request *request,
				    const char *password, void *arg)
{
	struct password_job *job = xmalloc(sizeof(*job));
	*job = (struct password_job){
		.api = api, .request = request, .password = xstrdup(password), .arg = arg
	};
	return job;
}

void password_hash(struct api *api, struct http_request *request, const char *field,
		   const char *password, password_hash_fn *done, void *arg)
{
	size_t characters = 0;
	for (const char *c = password; *c; c++)
		characters += (*c & 0xc0) != 0x80;
	if (characters < PASSWORD_MIN || strlen(password) > PASSWORD_MAX) {
		done(arg, NULL);
		api_refuse_field(request, 422, field,
				 "%s must be from %d characters to %d bytes long", field,
				 PASSWORD_MIN, PASSWORD_MAX);
		return;
	}
	struct password_job *job = job_new(api, request, password, arg);
	job->hashed = done;
	fresh_hash(&job->hash);
	enqueue(job);
}

void password_hash_for(struct http_request *request, const char *password, password_hash_fn *done,
		       void *arg)
{
	password_hash(api_visitor(request)->api, request, "password", password, done, arg);
}

void password_check(struct api *api, struct http_request *request, const struct user_conf *user,
		    const char *password, password_check_fn *done, void *arg)
{
	struct password_job *job = job_new(api, request, password, arg);
	job->checked = done;
	bool hashed = user && user->password_hash;
	if (!hashed || !parse_hash(&job->hash, user->password_hash)) {
		if (hashed)
			log_warn("user %s: password_hash is not a scrypt hash", user->name);
		fresh_hash(&job->hash);
	}
	job->plain_match = user && user->password && access_same_secret(user->password, password);
	enqueue(job);
}

void passwords_free(struct api *api)
{
	struct password_job *job = TAILQ_FIRST(&api->password_jobs);
	TAILQ_INIT(&api->password_jobs);
	for (struct password_job *next; job; job = next) {
		next = TAILQ_NEXT(job, entry);
		offload_cancel(job->running);
		job_fail(job, 503, "the gateway is stopping");
	}
}

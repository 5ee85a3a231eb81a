/* The CPU time to load a large prefix table and to route with it. Exits with 1 past the targets. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "gw/config/config.h"

enum {
	ROWS = 500000,
	ROUTES = 10,
	LOOKUPS = 2000000,
	NUMBER_LEN = 13,
	LOAD_TARGET_MS = 2000,
	LOOKUP_TARGET_NS = 1000,
};

static double cpu_ns(void)
{
	struct timespec now;
	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void random_number(char *out, unsigned *seed)
{
	for (size_t i = 0; i < NUMBER_LEN; i++)
		out[i] = i < 3 ? "861"[i] : (char)('0' + rand_r(seed) % 10);
}

/* Distinct prefixes of five lengths, the longest being whole numbers. */
static void write_table(FILE *file, unsigned *seed)
{
	static const size_t lengths[] = { 7, 8, 9, 10, NUMBER_LEN };
	struct strmap seen = { 0 };
	while (seen.count < ROWS) {
		char number[NUMBER_LEN];
		size_t len = lengths[(size_t)rand_r(seed) % ARRAY_SIZE(lengths)];
		random_number(number, seed);
		if (!strmap_add(&seen, bytes_of(number, len), file))
			fprintf(file, "%.*s,r%d\n", (int)len, number, rand_r(seed) % ROUTES);
	}
	strmap_free(&seen);
}

static struct config *load(const char *table, double *ms)
{
	struct config *config = NULL;
	struct buf text = { 0 }, errors = { 0 };
	buf_printf(&text, "routing { prefix_tables = '%s' }\n", table);
	buf_add_string(&text, "link a { address = 127.0.0.1:1 }  route other { links = a }\n");
	for (int i = 0; i < ROUTES; i++)
		buf_printf(&text, "route r%d { links = a }\n", i);
	double start = cpu_ns();
	config_parse(&config, "bench.conf", buf_string(&text), &errors);
	*ms = (cpu_ns() - start) / 1e6;
	fputs(buf_string(&errors), stderr);
	buf_free(&text);
	buf_free(&errors);
	return config;
}

static double look_up(const struct config *config, unsigned *seed, size_t *by_table)
{
	char *numbers = xcalloc(LOOKUPS, NUMBER_LEN);
	for (size_t i = 0; i < LOOKUPS; i++)
		random_number(numbers + i * NUMBER_LEN, seed);
	double start = cpu_ns();
	for (size_t i = 0; i < LOOKUPS; i++) {
		struct route_query query = { .to = bytes_of(numbers + i * NUMBER_LEN, NUMBER_LEN) };
		*by_table += config_match_route(config, &query) != &config->routes[0];
	}
	double ns = (cpu_ns() - start) / LOOKUPS;
	free(numbers);
	return ns;
}

int main(void)
{
	char path[] = "/tmp/ismg-prefixes-XXXXXX";
	unsigned seed = 1;
	int fd = mkstemp(path);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
	if (!file) {
		perror(path);
		return 1;
	}
	write_table(file, &seed);
	double load_ms = 0;
	struct config *config = fclose(file) ? NULL : load(path, &load_ms);
	unlink(path);
	if (!config)
		return 1;
	size_t by_table = 0;
	double lookup_ns = look_up(config, &seed, &by_table);
	config_free(config);
	printf("prefix table: %d rows load in %.0f ms (target %d); a look-up takes %.0f ns (target "
	       "%d), "
	       "and %zu of %d found a row\n",
	       ROWS, load_ms, LOAD_TARGET_MS, lookup_ns, LOOKUP_TARGET_NS, by_table, LOOKUPS);
	return load_ms > LOAD_TARGET_MS || lookup_ns > LOOKUP_TARGET_NS;
}

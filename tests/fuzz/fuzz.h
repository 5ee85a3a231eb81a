/* What a fuzz target is, and what targets share. docs/fuzzing.md says how to add one. */
#pragma once

#include <stdlib.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/why.h"
#include "protocols/explain.h"

struct fuzz_target {
	const char *name;
	void (*run)(struct bytes input); /* leaks nothing, and reaches no file or peer */
	void (*seed)(void);		 /* calls fuzz_seed() with what our encoders make */
	size_t max_len;			 /* of an input; 0 for 2,048 */
	struct fuzz_target *next;
};

void fuzz_register(struct fuzz_target *target);

#define FUZZ_TARGET(name_, ...)                                                                    \
	__attribute__((constructor)) static void register_target(void)                             \
	{                                                                                          \
		static struct fuzz_target target = { #name_, __VA_ARGS__ };                        \
		fuzz_register(&target);                                                            \
	}

/* Declares stand_in_NAME(), which other files then call in the place of NAME(), in every target. */
#define FUZZ_STAND_IN(name) __typeof__(name) stand_in_##name __asm__("__wrap_" #name)

/* A property. If it is false, libFuzzer keeps the input. */
#define require(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

#define TEXT(literal) bytes_of(literal, sizeof(literal) - 1)
#define FUZZ_NOW_MS INT64_C(1797800000000)

void fuzz_seed(struct bytes input);
/* The same, after one byte, which `run` takes with fuzz_choice(). */
void fuzz_seed_as(uint8_t choice, struct bytes input);
uint8_t fuzz_choice(struct bytes *input);

/* These live until the end of this input. A string ends where its memory does. */
const char *fuzz_string(struct bytes text);
struct buf *fuzz_buf(void);
struct writer fuzz_writer(size_t size);

/* Reads every byte, so that ASan sees a result that points outside its input. */
void fuzz_touch(struct bytes data);

/* Runs a part of `ismg decode`, whose output must be UTF-8 without control characters. */
void fuzz_explain(void (*explain)(struct explain *x, struct bytes input), struct bytes input);

/*
 * The property of a codec. `recode` decodes its input and appends it encoded again, or returns
 * false if it refuses. What it gives must be accepted in turn, and must then come out unchanged.
 */
void fuzz_round_trip(bool (*recode)(struct buf *out, struct bytes input), struct bytes input);

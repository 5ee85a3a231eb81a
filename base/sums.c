/* Each entry is one allocation, with its name behind it. */
#include "base/sums.h"

#include <stdlib.h>

void sums_free(struct sums *sums)
{
	for (size_t i = 0; i < sums->all.count; i++)
		free(sums->all.items[i]);
	free(sums->all.items);
	strmap_free(&sums->index);
	*sums = (struct sums){ 0 };
}

struct sum *sums_at(struct sums *sums, struct bytes name)
{
	struct sum *sum = (struct sum *)strmap_find(&sums->index, name);
	if (sum)
		return sum;
	sum = xmalloc(sizeof(*sum) + name.len);
	struct writer w = writer_of(sum + 1, name.len);
	write_bytes(&w, name);
	*sum = (struct sum){ .name = writer_bytes(&w) };
	strmap_add(&sums->index, name, sum);
	VECTOR_ADD(&sums->all, sum);
	return sum;
}

int64_t sums_get(const struct sums *sums, struct bytes name)
{
	const struct sum *sum = strmap_find(&sums->index, name);
	return sum ? sum->value : 0;
}

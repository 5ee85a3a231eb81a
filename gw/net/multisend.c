/* Linux's io_submit(), which on sockets is not asynchronous at all. Containers often bar io_uring.
 */
#include "gw/net/multisend.h"

#include <assert.h>
#include <errno.h>
#include <libaio.h>

#include "base/log.h"

/* Made on first use, since a process that has one takes longer to end. NULL if there is none. */
static io_context_t context(void)
{
	static io_context_t made;
	static bool tried;
	if (tried)
		return made;
	tried = true;
	int err = io_setup(MULTISEND_MAX, &made);
	if (!err)
		err = io_getevents(made, 0, 1, &(struct io_event){ 0 }, NULL);
	if (err) {
		log_debug("sockets are written one by one: Linux AIO: %s", strerror(-err));
		made = NULL;
	}
	return made;
}

static void collect(int count)
{
	struct io_event events[MULTISEND_MAX];
	while (count > 0) {
		int got = io_getevents(context(), count, count, events, NULL);
		assert(got >= 0 || got == -EINTR);
		for (int i = 0; i < got; i++, count--) {
			struct multisend_write *write = events[i].data;
			write->result = (ssize_t)events[i].res;
		}
	}
}

void multisend(struct multisend_write *writes, size_t count)
{
	struct iocb blocks[MULTISEND_MAX], *list[MULTISEND_MAX];
	assert(count <= MULTISEND_MAX);
	for (size_t i = 0; i < count; i++) {
		struct multisend_write *write = &writes[i];
		write->result = 0;
		list[i] = &blocks[i];
		io_prep_pwrite(list[i], write->fd, (void *)write->data.ptr, write->data.len, 0);
		blocks[i].data = write;
	}
	if (count && context())
		collect(io_submit(context(), (long)count, list));
}

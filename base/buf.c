/* A growing byte buffer. */
#include "base/buf.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"

void buf_free(struct buf *buf)
{
	free(buf->ptr);
	*buf = (struct buf){ 0 };
}

void buf_grow(struct buf *buf, size_t more)
{
	buf->size = MAX(buf->len + more, buf->size ? buf->size * 2 : 128);
	buf->ptr = xrealloc(buf->ptr, buf->size);
}

void buf_printf(struct buf *buf, const char *format, ...)
{
	for (size_t room = 64;;) {
		char *out = (char *)buf_reserve(buf, room);
		va_list args;
		va_start(args, format);
		int len = vsnprintf(out, room, format, args);
		va_end(args);
		if (len < 0)
			return;
		if ((size_t)len < room) {
			buf->len += (size_t)len;
			return;
		}
		room = (size_t)len + 1;
	}
}

const char *buf_string(struct buf *buf)
{
	*buf_reserve(buf, 1) = '\0';
	return (const char *)buf->ptr;
}

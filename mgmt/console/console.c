/* The web console: the files of web/, built into the program. They hold no data and need no token.
 */
#include "mgmt/api/routes.h"

/* Nothing is loaded from outside, and no string can become markup or script. */
#define POLICY                                                                                     \
	"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "                \
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "        \
	"require-trusted-types-for 'script'; trusted-types 'none'"

#define TYPE_css "text/css; charset=utf-8"
#define TYPE_html "text/html; charset=utf-8"
#define TYPE_js "text/javascript; charset=utf-8"
#define TYPE_svg "image/svg+xml"

/* clang-format off */
#define FILES(X) \
	X(index, html) X(icon, svg) X(console, css) X(broadcast, css) \
	X(access, js) X(alert, js) X(api, js) X(audit, js) X(billing, js) X(broadcasts, js) \
	X(chart, js) X(composer, js) X(dom, js) X(i18n, js) X(login, js) X(main, js) X(map, js) \
	X(messages, js) X(objects, js) X(overview, js) X(queues, js) X(widgets, js) X(zh, js)
/* clang-format on */

#define EMBED_WEB(name, kind)                                                                      \
	__asm__(".pushsection .rodata\nweb_" #name "_" #kind ": .incbin \"mgmt/console/web/" #name \
		"." #kind "\"\n.byte 0\n.popsection");                                             \
	extern const char web_##name##_##kind[] __attribute__((visibility("hidden")));
#define ROW(name, kind) { #name "." #kind, TYPE_##kind, web_##name##_##kind },

FILES(EMBED_WEB)

static const struct file {
	const char *name;
	const char *content_type;
	const char *text;
} files[] = { FILES(ROW) };

static void get_file(struct http_request *request, void *user)
{
	const char *name = http_param(request, "file");
	for (const struct file *file = files; file < files + ARRAY_SIZE(files); file++) {
		if (strcmp(file->name, name ? name : "index.html") != 0)
			continue;
		http_add_header(request, "Content-Security-Policy", POLICY);
		http_add_header(request, "X-Content-Type-Options", "nosniff");
		http_add_header(request, "Referrer-Policy", "no-referrer");
		http_reply(request, 200, file->content_type, bytes_of_string(file->text));
		return;
	}
	http_reply_problem(request, 404, "the console has no such file");
}

static const struct http_route rows[] = {
	{ VERB_GET, "/", get_file, .access = API_PUBLIC },
	{ VERB_GET, "/console/{file}", get_file, .access = API_PUBLIC },
};

const struct api_routes console_routes = { .rows = rows, .count = ARRAY_SIZE(rows) };

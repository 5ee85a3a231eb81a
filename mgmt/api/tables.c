/* The subjects of the management API. Where patterns overlap, the first row wins. */
#include "mgmt/api/routes.h"

extern const struct api_routes action_routes;
extern const struct api_routes audit_routes;
extern const struct api_routes backlog_routes;
extern const struct api_routes balance_routes;
extern const struct api_routes broadcast_routes;
extern const struct api_routes capture_routes;
extern const struct api_routes cdr_routes;
extern const struct api_routes channel_routes;
extern const struct api_routes console_routes;
extern const struct api_routes message_routes;
extern const struct api_routes metrics_routes;
extern const struct api_routes node_routes;
extern const struct api_routes opt_out_routes;
extern const struct api_routes object_routes;
extern const struct api_routes openapi_routes;
extern const struct api_routes report_routes;
extern const struct api_routes route_routes;
extern const struct api_routes session_routes;
extern const struct api_routes setup_routes;
extern const struct api_routes status_routes;
extern const struct api_routes token_routes;

/* clang-format off */
const struct api_routes *const api_tables[] = {
	&status_routes,
	&node_routes,
	&metrics_routes,
	&openapi_routes,
	&session_routes,
	&setup_routes,
	&token_routes,
	&message_routes,
	&backlog_routes,
	&action_routes,
	&capture_routes,
	&broadcast_routes,
	&channel_routes,
	&cdr_routes,
	&balance_routes,
	&report_routes,
	&audit_routes,
	&opt_out_routes,
	&object_routes,
	&route_routes,
	&console_routes,
	NULL,
};
/* clang-format on */

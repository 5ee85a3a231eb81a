/* Counting a session's submits, and logging those that are refused with the field at fault. */
#include "base/format.h"
#include "gw/sp/internal.h"

void session_count_submit(struct session *session, bool accepted)
{
	session->submitted += accepted;
	session->refused += !accepted;
}

/* NULL where no one field is at fault. */
static const char *field_of(const struct sp_fields *fields, enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_SENDER:
		return fields->sender;
	case REFUSAL_RECIPIENT:
	case REFUSAL_NO_ROUTE:
	case REFUSAL_BLOCKED_NUMBER:
	case REFUSAL_RECIPIENT_CAP:
		return fields->recipient;
	case REFUSAL_CONTENT:
	case REFUSAL_TOO_LONG:
	case REFUSAL_BLOCKED_WORD:
		return fields->content;
	case REFUSAL_SCHEDULE:
		return fields->schedule;
	case REFUSAL_VALIDITY:
		return fields->validity;
	case REFUSAL_SERVICE_ID:
		return fields->service_id;
	default:
		return NULL;
	}
}

static void note_refusal(struct session *session, enum refusal refusal, const char *field,
			 const struct why *why)
{
	session_count_submit(session, false);
	SESSION_LOG(session, LOG_LEVEL_WARN, "submit refused (%s): %s%s%s", refusal_name(refusal),
		    field ?: "", field ? ": " : "", why->text);
}

void session_note_intake(struct session *session, enum refusal refusal, const struct why *why)
{
	if (refusal == REFUSAL_NONE)
		session_count_submit(session, true);
	else
		note_refusal(session, refusal, field_of(&session->protocol->fields, refusal), why);
}

enum refusal session_refuse_field(struct session *session, enum refusal refusal,
				  const struct why *why)
{
	session->core->stats.refused[refusal]++;
	session_note_intake(session, refusal, why);
	return refusal;
}

enum refusal session_refuse(struct session *session, enum refusal refusal, const char *format, ...)
{
	struct why why;
	FORMAT_INTO(why.text, format);
	session->core->stats.refused[refusal]++;
	note_refusal(session, refusal, NULL, &why);
	return refusal;
}

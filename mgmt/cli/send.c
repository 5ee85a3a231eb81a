/* `ismg send`: its options, and the message that they describe. */
#include <errno.h>
#include <stdlib.h>

#include "base/textfile.h"
#include "gw/push/compile.h"
#include "mgmt/cli/cli.h"
#include "mgmt/cli/commands.h"
#include "mgmt/client/batch.h"
#include "mgmt/client/recipients.h"
#include "protocols/xml/encoding.h"

struct send {
	struct batch_options batch;
	const char *protocol, *list_path, *column;
	const char *text, *push_url, *push_path, *content_type;
	struct cli_list to;
	long window, wait_seconds, timeout_seconds;
	bool no_report, use_tls;
	struct tls_options tls;

	struct recipients recipients;
	struct sms_content content;
	struct client_push push;
	struct buf source, pdu;
};

static int parse(struct send *send, int argc, char **argv)
{
	struct client_options *client = &send->batch.client;
	struct client_message *message = &send->batch.message;
	const struct cli_option options[] = {
		{ "protocol", 'p', "NAME", "cmpp, cmpp2, sgip, smgp, smpp, http, sendsms or pap",
		  .text = &send->protocol },
		{ "address", 0, "HOST:PORT", "the gateway; default: 127.0.0.1 and the usual port",
		  .text = &client->address },
		{ "tls", 0, NULL, "connect with TLS", .flag = &send->use_tls },
		{ "tls-ca", 0, "FILE", "likewise, trusting these authorities",
		  .text = &send->tls.ca_file },
		{ "tls-cert", 0, "FILE", "likewise, showing this certificate and key",
		  .text = &send->tls.cert_file },
		{ "account", 'a', "NAME", "or set ISMG_ACCOUNT", .text = &client->account },
		{ "secret", 's', "SECRET", "or set ISMG_SECRET, which other users cannot see",
		  .text = &client->secret, .secret = true },
		{ "from", 'f', "SENDER", "default: the account's", .text = &message->from },
		{ "to", 't', "NUMBER", "a recipient or an alias; may be repeated",
		  .list = &send->to },
		{ "to-file", 0, "FILE", "numbers, one to a line or in a column of a CSV file",
		  .text = &send->list_path },
		{ "column", 0, "NAME", "that column, by heading or counted from 1",
		  .text = &send->column },
		{ "push", 0, "URL", "push this link, with TEXT as its label",
		  .text = &send->push_url },
		{ "push-file", 0, "FILE", "push this SI, SL, CO, EMN or provisioning document",
		  .text = &send->push_path },
		{ "content-type", 0, "TYPE", "the type of any other file to push",
		  .text = &send->content_type },
		{ "service", 0, "ID", "the service id", .text = &message->service_id },
		{ "no-report", 0, NULL, "ask for no reports", .flag = &send->no_report },
		{ "wait", 'w', "SECONDS", "for reports, after the last answer",
		  .number = &send->wait_seconds, .min = 1, .max = 7L * 86400 },
		{ "listen", 0, "HOST:PORT", "where sgip and sendsms get their reports",
		  .text = &client->listen },
		{ "receive", 0, NULL, "stay for all of --wait, and take inbound messages too",
		  .flag = &send->batch.take_all },
		{ "rate", 0, "N", "submits a second; 0 for no limit", .number = &send->batch.rate,
		  .max = 1000000 },
		{ "window", 0, "N", "unanswered submits", .number = &send->window, .min = 1,
		  .max = 1024 },
		{ "timeout", 0, "SECONDS", "for connecting and for each answer",
		  .number = &send->timeout_seconds, .min = 1, .max = 3600 },
		{ 0 },
	};
	const struct cli_usage usage = {
		.command = "send",
		.arguments = "[TEXT]",
		.about = "Sends a text or a push as a service provider would, and waits for its "
			 "reports.\n"
			 "TEXT may be - to read standard input. Each line of output has a "
			 "recipient, what\n"
			 "happened, and the message's id or the reason.",
		.options = options,
		.examples = "ismg send -a 901234 --to 13800138000 'Your code is 4711'\n"
			    "ismg send -a 901234 -p pap --to 13800138000 --push "
			    "https://example.org/ News\n"
			    "ismg send -a 901234 --to-file customers.csv 'We open at nine'",
	};
	return cli_parse(&usage, argc, argv);
}

static const char *or_environment(const char *value, const char *variable)
{
	value = value ? value : getenv(variable);
	return value && *value ? value : NULL;
}

static int choose_client(struct send *send, struct why *why)
{
	const struct client_protocol *protocol = client_protocol_named(send->protocol);
	if (!protocol)
		return why_set(why, -EINVAL, "there is no protocol \"%s\"; see ismg send --help",
			       send->protocol);
	struct batch_options *batch = &send->batch;
	struct client_options *client = &batch->client;
	client->account = or_environment(client->account, "ISMG_ACCOUNT");
	client->secret = or_environment(client->secret, "ISMG_SECRET");
	if (!client->account)
		return why_set(why, -EINVAL, "give the account with --account or ISMG_ACCOUNT");
	if (!client->secret)
		return why_set(why, -EINVAL, "give the secret with ISMG_SECRET or --secret");
	if (client->listen && !protocol->calls_back)
		return why_set(why, -EINVAL, "%s needs no --listen for its reports",
			       protocol->name);
	if (batch->take_all && (!protocol->profile || (protocol->calls_back && !client->listen)))
		return why_set(why, -EINVAL,
			       "--receive needs cmpp, smgp, smpp, or sgip with --listen");
	if (protocol->only_pushes && (batch->message.from || batch->message.service_id))
		return why_set(why, -EINVAL, "%s has no sender or service id", protocol->name);

	batch->protocol = protocol;
	batch->wait_ms = (int)send->wait_seconds * 1000;
	batch->message.from = batch->message.from ? batch->message.from : "";
	batch->message.service_id = batch->message.service_id ? batch->message.service_id : "";
	batch->message.report = !send->no_report && (!protocol->calls_back || client->listen);
	client->address = client->address ? client->address : protocol->default_address;
	if (send->use_tls || send->tls.ca_file || send->tls.cert_file)
		client->tls = &send->tls;
	client->window = (unsigned)send->window;
	client->timeout_ms = (int)send->timeout_seconds * 1000;
	client->receive = batch->message.report || batch->take_all;
	return 0;
}

static int choose_recipients(struct send *send, struct why *why)
{
	if (!send->to.count && !send->list_path)
		return why_set(why, -EINVAL, "name the recipients with --to or --to-file");
	if (send->column && !send->list_path)
		return why_set(why, -EINVAL, "--column goes with --to-file");
	struct recipients *recipients = &send->recipients;
	int err = 0;
	for (size_t i = 0; i < send->to.count && !err; i++)
		err = recipients_add_typed(recipients, send->to.items[i], why);
	if (!err && send->list_path)
		err = recipients_read(recipients, send->list_path, send->column, why);
	if (err)
		return err;
	if (recipients->skipped)
		cli_fail(0, "%s: rows without a number: %zu skipped", send->list_path,
			 recipients->skipped);
	if (recipients->repeats)
		cli_fail(0, "repeated recipients get one message: %zu left out",
			 recipients->repeats);
	send->batch.recipients = (const char *const *)recipients->items;
	send->batch.recipient_count = recipients->count;
	send->batch.list_mode = send->list_path;
	return 0;
}

typedef int read_fn(struct buf *out, const char *path, size_t max_bytes, struct why *why);

/* As any text, but a document that is not Unicode may declare what it is. */
static int read_document(struct buf *out, const char *path, size_t max_bytes, struct why *why)
{
	struct buf raw = { 0 }, scratch = { 0 };
	int result = textfile_read_raw(&raw, path, max_bytes, why);
	struct bytes text = buf_bytes(&raw);
	if (!result && (result = textfile_decode(out, text, why)) &&
	    !xml_to_utf8(&text, NULL, &scratch, NULL)) {
		out->len = 0;
		result = textfile_decode(out, text, why);
	}
	buf_free(&raw);
	buf_free(&scratch);
	return result;
}

static int read_source(struct send *send, const char *path, read_fn *read, struct why *why)
{
	int err = read(&send->source, path, PUSH_MAX_CONTENT_BYTES, why);
	return err < 0 ? why_set(why, err, "%s: %s", path, why->text) : 0;
}

static int read_text(struct send *send, struct why *why)
{
	struct buf *source = &send->source;
	if (!strcmp(send->text, "-")) {
		int err = read_source(send, "/dev/stdin", textfile_read, why);
		if (err)
			return err;
		while (source->len && strchr(" \t\n", source->ptr[source->len - 1]))
			source->len--;
		send->text = buf_string(source);
	}
	send->content = sms_utf8(bytes_of_string(send->text));
	struct buf checked = { 0 };
	int err = sms_to_utf8(&checked, &send->content, why);
	buf_free(&checked);
	return err;
}

/* The type of the document that compiles to this one. */
static const char *source_type(const char *compiled_type)
{
	static const char *const types[][2] = {
		{ "application/vnd.wap.sic", "text/vnd.wap.si; charset=UTF-8" },
		{ "application/vnd.wap.slc", "text/vnd.wap.sl; charset=UTF-8" },
		{ "application/vnd.wap.coc", "text/vnd.wap.co; charset=UTF-8" },
		{ "application/vnd.wap.emn+wbxml", "text/vnd.wap.emn+xml; charset=UTF-8" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (!strcmp(compiled_type, types[i][0]))
			return types[i][1];
	return "text/vnd.wap.connectivity-xml; charset=UTF-8";
}

static int compile_file(struct send *send, struct push_content *compiled, struct why *why)
{
	int err = read_source(send, send->push_path,
			      send->content_type ? textfile_read_raw : read_document, why);
	if (err)
		return err;
	const char *source = buf_string(&send->source);
	send->push.content = buf_bytes(&send->source);
	if (send->content_type)
		err = push_compile(compiled, bytes_of_string(send->content_type), bytes_of(NULL, 0),
				   send->push.content, why);
	else if (source[strspn(source, " \t\n")] == '<')
		err = push_compile_text(compiled, send->push.content, why);
	else
		err = why_set(why, -EINVAL, "this is not XML; give its --content-type");
	send->push.content_type =
		send->content_type ? send->content_type : source_type(compiled->type);
	return err ? why_set(why, err, "%s: %s", send->push_path, why->text) : 0;
}

/* It is compiled here even where the gateway will do so, to find faults before the first send. */
static int make_push(struct send *send, struct why *why)
{
	struct push_content compiled = { 0 };
	send->push =
		(struct client_push){ .url = send->push_url, .text = send->text ? send->text : "" };
	int err = send->push_path ? compile_file(send, &compiled, why)
				  : push_compile_link(&compiled, bytes_of_string(send->push.url),
						      bytes_of_string(send->push.text), why);
	if (!err) {
		push_content_pdu(&send->pdu, &compiled, (uint8_t)client_nonce());
		send->content =
			(struct sms_content){ .coding = SMS_BINARY,
					      .udh = bytes_of(PUSH_UDH.ptr + 1, PUSH_UDH.len - 1),
					      .data = buf_bytes(&send->pdu) };
		if (send->batch.protocol->takes_pushes)
			send->batch.message.push = &send->push;
	}
	push_content_free(&compiled);
	return err;
}

static int choose_content(struct send *send, struct why *why)
{
	bool push = send->push_url || send->push_path;
	if (send->push_path && (send->push_url || send->text))
		return why_set(why, -EINVAL, "--push-file takes the place of --push and the text");
	if (send->content_type && !send->push_path)
		return why_set(why, -EINVAL, "--content-type goes with --push-file");
	if (!push && send->batch.protocol->only_pushes)
		return why_set(why, -EINVAL, "%s carries only pushes: give --push or --push-file",
			       send->batch.protocol->name);
	int err = send->text ? read_text(send, why) : 0;
	if (!err && !push && !send->content.data.len)
		return why_set(why, -EINVAL, "there is no text to send");
	send->batch.message.content = &send->content;
	return !err && push ? make_push(send, why) : err;
}

static int run(struct send *send, int argc, char **argv)
{
	int count = parse(send, argc, argv);
	if (count > 1)
		return cli_fail(CLI_WRONG, "the text must be one argument: put it in quotes");
	send->text = argv[0];
	struct why why;
	if (choose_client(send, &why) || choose_content(send, &why) ||
	    choose_recipients(send, &why))
		return cli_fail(CLI_WRONG, "%s", why.text);
	if (!send->no_report && !send->batch.message.report)
		cli_fail(0, "asking for no reports: %s brings them only with --listen",
			 send->batch.protocol->name);
	return batch_run(&send->batch);
}

int send_main(int argc, char **argv)
{
	struct send send = {
		.protocol = "cmpp", .window = 16, .wait_seconds = 60, .timeout_seconds = 30
	};
	int status = run(&send, argc, argv);
	free(send.to.items);
	recipients_free(&send.recipients);
	buf_free(&send.source);
	buf_free(&send.pdu);
	return status;
}

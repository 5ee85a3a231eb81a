/* What handsets send beside SIP: MSRP frames, session descriptions and registrations. */
#include "protocols/msrp/media.h"
#include "protocols/msrp/sender.h"
#include "protocols/pap/registration.h"
#include "protocols/sip/mbms.h"
#include "tests/fuzz/fuzz.h"

#define OUR_PATH "msrp://192.0.2.1:2855/ours;tcp"
#define THEIR_PATH "msrps://relay.example;tcp msrp://u@[2001:db8::1]:9/theirs;tcp;a=b"

enum {
	FRAMES,
	DESCRIPTION,
	REGISTRATION,
	CHOICES
};

enum {
	BODY_MAX = 512
};

static const struct flute_session session = { "192.0.2.1", "239.1.1.1", 4001, 1 };

static struct msrp_sender new_sender(void)
{
	return (struct msrp_sender){
		.id = "0123456789abcdef",
		.to_path = TEXT(THEIR_PATH),
		.from_path = TEXT(OUR_PATH),
		.content_type = TEXT("text/plain"),
		.body = TEXT("a message in four chunks"),
		.chunk_bytes = 6,
	};
}

/* Whatever we answer is one frame. */
static void check_response(const struct msrp_frame *request)
{
	struct buf *out = fuzz_buf();
	struct msrp_frame response;
	msrp_respond(out, request, 481);
	require(msrp_frame_decode(&response, buf_bytes(out), 0) == (ssize_t)out->len);
}

static void run_frames(struct bytes input)
{
	struct msrp_sender sender = new_sender();
	struct msrp_frame frame, cut;
	msrp_sender_fill(&sender, fuzz_buf());
	for (ssize_t len; (len = msrp_frame_decode(&frame, input, BODY_MAX)) > 0;) {
		require((size_t)len <= input.len && frame.body.len <= BODY_MAX);
		require(!msrp_frame_decode(&cut, bytes_of(input.ptr, (size_t)len - 1), BODY_MAX));
		fuzz_touch(frame.body);
		fuzz_touch(frame.content_type);
		if (frame.kind == MSRP_RESPONSE || frame.kind == MSRP_REPORT)
			msrp_sender_take(&sender, &frame);
		else
			check_response(&frame);
		require(sender.answered <= sender.sent);
		require(sender.reported <= (int64_t)sender.body.len);
		input = bytes_of(input.ptr + len, input.len - (size_t)len);
	}
}

/* An answer is SDP again, with as many streams as the offer. */
static void check_answer(const struct sdp *offer, const struct sdp_media *stream)
{
	static const struct mbms_addresses addresses = { "f", "r", "r", false, "::1", 80, false };
	struct buf *out = fuzz_buf();
	struct sdp answer;
	if (!stream)
		return;
	mbms_offers_session(offer, stream, &session);
	sdp_add_head(out, "192.0.2.1", 1, 1);
	mbms_write_answer(out, offer, stream, &addresses);
	require(!sdp_decode(&answer, buf_bytes(out), NULL));
	require(answer.media_count == offer->media_count);
}

static void run_description(struct bytes input)
{
	struct sdp sdp;
	struct msrp_media media;
	if (!sdp_decode(&sdp, input, NULL)) {
		check_answer(&sdp, mbms_flute_stream(&sdp));
		check_answer(&sdp, mbms_repair_stream(&sdp));
	}
	if (msrp_media_decode(&media, input, NULL))
		return;
	msrp_media_accepts(&media, TEXT("image/png; a=b"));
	struct msrp_sender sender = new_sender();
	struct buf *chunks = fuzz_buf();
	struct msrp_frame frame;
	sender.to_path = media.path_text;
	msrp_sender_fill(&sender, chunks);
	require(msrp_frame_decode(&frame, buf_bytes(chunks), BODY_MAX) > 0);
	require(bytes_equal(frame.to_path, media.path_text));
}

static void run(struct bytes input)
{
	unsigned choice = fuzz_choice(&input) % CHOICES;
	struct registration registration;
	if (choice == FRAMES)
		run_frames(input);
	else if (choice == DESCRIPTION)
		run_description(input);
	else if (!registration_decode(&registration, input, NULL, NULL))
		fuzz_touch(bytes_of_string(registration.application));
}

static void seed_frames(void)
{
	struct msrp_sender sender = new_sender();
	struct buf *chunks = fuzz_buf(), *answers = fuzz_buf();
	struct msrp_frame frame;
	msrp_sender_fill(&sender, chunks);
	struct bytes rest = buf_bytes(chunks);
	for (ssize_t len; (len = msrp_frame_decode(&frame, rest, BODY_MAX)) > 0;) {
		msrp_respond(answers, &frame, 200);
		frame.kind = MSRP_REPORT;
		frame.status = 200;
		frame.headers = frame.content_type = TEXT("");
		msrp_frame_encode(answers, &frame);
		rest = bytes_of(rest.ptr + len, rest.len - (size_t)len);
	}
	fuzz_seed_as(FRAMES, buf_bytes(chunks));
	fuzz_seed_as(FRAMES, buf_bytes(answers));
}

static void seed(void)
{
	struct buf *msrp = fuzz_buf(), *flute = fuzz_buf();
	struct msrp_media media = {
		.path_text = TEXT(THEIR_PATH),
		.accept_types = TEXT("text/plain image/*"),
		.max_size = 1000,
		.setup = MSRP_SETUP_ACTIVE,
		.fingerprint = TEXT("sha-256 AB:CD"),
	};
	seed_frames();
	msrp_media_encode(msrp, &media, 1);
	fuzz_seed_as(DESCRIPTION, buf_bytes(msrp));
	flute_write_sdp(flute, &session, "maps");
	buf_add_string(flute, "a=mbms_download_service:maps\r\nm=application 9 TCP 3gpp_http\r\n");
	fuzz_seed_as(DESCRIPTION, buf_bytes(flute));
	fuzz_seed_as(REGISTRATION,
		     TEXT("<RegistrationOperationRequest xmlns='" REGISTRATION_NAMESPACE "'>"
			  "<RegistrationRequest PushApplicationId='2' ApplicationId='a'/>"
			  "</RegistrationOperationRequest>"));
	fuzz_seed_as(REGISTRATION, TEXT("<DeregistrationRequest ApplicationId='a'/>"));
}

FUZZ_TARGET(msrp, run, seed)

/* SGIP PDUs. */
#include "protocols/sgip/sgip.h"
#include "protocols/sgip/explain.h"
#include "tests/fuzz/fuzz.h"

static bool recode(struct buf *out, struct bytes input)
{
	struct sgip_pdu pdu;
	struct writer w = fuzz_writer(input.len + 256);
	if (sgip_decode(&pdu, input, NULL))
		return false;
	sgip_encode(&w, &pdu);
	require(!w.failed);
	buf_add(out, writer_bytes(&w));
	return true;
}

static void run(struct bytes input)
{
	fuzz_explain(sgip_explain, input);
	fuzz_round_trip(recode, input);
}

static void seed(void)
{
	struct bytes to[] = { TEXT("8613000000001"), TEXT("8613000000002") };
	for (const struct layout_command *command = sgip_commands; command->name; command++) {
		struct sgip_pdu pdu;
		memset(&pdu, 0, sizeof(pdu));
		pdu.command_id = command->id;
		if (command->id == SGIP_SUBMIT)
			pdu.submit = (struct sgip_submit){ .user_number = { 2, to },
							   .message_coding = 15,
							   .message_content = TEXT("\xc4\xe3") };
		else if (command->id == SGIP_DELIVER)
			pdu.deliver =
				(struct sgip_deliver){ .user_number = to[0],
						       .tp_udhi = 1,
						       .message_content = TEXT("\5\0\3\7\2\1hi") };
		struct writer w = fuzz_writer(SGIP_MAX_PDU_SIZE);
		sgip_encode(&w, &pdu);
		require(!w.failed);
		fuzz_seed(writer_bytes(&w));
	}
}

FUZZ_TARGET(sgip, run, seed, .max_len = 1024)

"""Rows that need a whole dialogue or a fault to reach, and the tests that bring one about.

conftest.py gives these tests gateways whose memory is capped.
"""

_STORE = "test_store.py::test_peers_are_told_to_try_later_and_what_was_refused_is_never_sent"
_FILES = ("test_channels.py::"
          "test_the_limits_on_channels_in_a_push_files_on_a_link_and_stored_files")
_HANDSETS = "test_push_register.py::test_an_address_over_its_rate_is_refused_and_harms_no_other"
_DIALOGS = "test_ims_download.py::test_dialogs_are_bounded_for_each_user_and_for_the_link"
_BODIES = "test_channels.py::test_the_limits_on_files_and_on_their_bodies"

TESTS = {
    "An answer that waits for a connection to Redis": _STORE,
    "An answer that waits for a reply of Redis": _STORE,
    "Stored files of all channels: `push.file_store_mb`": _BODIES,
    "Number of such files": _FILES,
    "Per cent of Redis's memory limit that is in use with a new file":
        "test_channels.py::test_files_leave_a_quarter_of_redis_to_messages",
    "Files on the air on one link": _FILES,
    "MSRP transfers of a link: `msrp_sessions`":
        "test_sip_content.py::test_sessions_are_bounded_and_may_share_a_connection",
    "Joins and subscriptions on a link: `max_dialogs`": _DIALOGS,
    "Requests a second from all handsets: `push.handset_total_rate`": _HANDSETS,
    "SIP URI of a recipient, before its parameters":
        "test_sip_push.py::test_an_initiators_values_never_add_a_header",
    "Content to a handset that is not compiled":
        "test_sip_push.py::test_large_content_waits_outside_its_message_and_survives_a_crash",
    "SIP requests that await their answers":
        "test_sip_link.py::test_only_1024_requests_await_their_answers",
    "Redirects of a SIP request":
        "test_sip_link.py::test_redirects_are_followed_through_the_core_but_not_for_ever",
    "Joins and subscriptions of one IMS user": _DIALOGS,
    "Requests with files that a node holds": _BODIES,
    "Repair answers under way to one address":
        "test_channels.py::test_repair_clients_that_read_nothing_hold_little",
    "Requests a second from a handset's address: `push.handset_rate`": _HANDSETS,
    "Forwards between gateways: `node.max_hops`":
        "test_forward.py::test_a_loop_between_two_gateways_ends_at_the_hop_limit",
    "Rows of a report":
        "test_cdr_files.py::test_verify_reads_more_totals_than_one_report_holds",
    "Passwords being checked for one address":
        "test_access.py::test_a_burst_of_guesses_is_bounded_and_the_user_still_gets_in",
}
